<?xml version="1.0" encoding="utf-8"?>
<!-- An iRobot Create on a serial port. See docs/robots.md, and drive it with: dsshost create dashboard -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <Parameter Name="Url" Default="serial:///dev/ttyUSB0"/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2007/01/irobot.html</dssp:Contract>
      <State>
        <Set Field="Url">${Url}</Set>
      </State>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/12/irobot/drive.html</dssp:Contract>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/12/irobot/roomba/bumper.html</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
