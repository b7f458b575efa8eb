<?xml version="1.0" encoding="utf-8"?>
<!-- A ROS robot, by way of its rosbridge. Add a program: dsshost ros dashboard. The parameter Url says where it is. -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <Parameter Name="Url" Default="ws://127.0.0.1:9090"/>
    <Parameter Name="TwistType" Default="Twist"/>
    <Parameter Name="CameraTopic" Default="/camera/image_raw/compressed"/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/rosdrive</dssp:Contract>
      <State>
        <Set Field="Url">${Url}</Set>
        <Set Field="Type">${TwistType}</Set>
      </State>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/roslaser</dssp:Contract>
      <State>
        <Set Field="Url">${Url}</Set>
      </State>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/roscamera</dssp:Contract>
      <State>
        <Set Field="Url">${Url}</Set>
        <Set Field="Topic">${CameraTopic}</Set>
      </State>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/rosbumper</dssp:Contract>
      <State>
        <Set Field="Url">${Url}</Set>
      </State>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
