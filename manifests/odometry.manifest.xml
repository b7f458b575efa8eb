<?xml version="1.0" encoding="utf-8"?>
<!-- Odometry, and going to a pose. Load it with any robot that has encoders: dsshost urdf-rover odometry -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/driveodometry</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
