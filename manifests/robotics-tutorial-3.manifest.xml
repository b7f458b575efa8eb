<?xml version="1.0" encoding="utf-8"?>
<!-- Backs off and turns at each bump. Load it with any robot: dsshost arduino robotics-tutorial-3 -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/06/roboticstutorial3.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
