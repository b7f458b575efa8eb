<?xml version="1.0" encoding="utf-8"?>
<!-- Logs each press of a bumper. Load it with any robot: dsshost arduino robotics-tutorial-1 -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/tutorials/2006/06/roboticstutorial1.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
