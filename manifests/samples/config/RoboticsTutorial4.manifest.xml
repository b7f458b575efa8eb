<?xml version="1.0" encoding="utf-8"?>
<!-- Stands in for the original's sample of this name: drive by wire at /roboticstutorial4. -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/06/roboticstutorial4.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
