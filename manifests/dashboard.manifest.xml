<?xml version="1.0" encoding="utf-8"?>
<!-- Hand control at /simpledashboard. Load it with any robot: dsshost arduino dashboard -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/01/simpledashboard.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
