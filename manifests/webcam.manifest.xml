<?xml version="1.0" encoding="utf-8"?>
<!-- A real camera, as in docs/camera.md. See it with: dsshost webcam dashboard -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <!-- A device, an address, a file or testsrc. Empty takes the machine's first camera. -->
    <Parameter Name="Source" Default=""/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/05/multidevicewebcamservice.html</dssp:Contract>
      <State>
        <Set Field="Selected.DevicePath">${Source}</Set>
      </State>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
