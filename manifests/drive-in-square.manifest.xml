<?xml version="1.0" encoding="utf-8"?>
<!-- Drives two laps of a square. Load it with any robot: dsshost arduino drive-in-square -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2008/09/driveinsquare.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
