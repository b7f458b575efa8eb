<?xml version="1.0" encoding="utf-8"?>
<!-- One oven. lab.manifest.xml includes it twice. -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <Parameter Name="Label"/>
    <Parameter Name="Password"/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:example:lab:oven</dssp:Contract>
      <!-- These values apply at each start, and are never saved. -->
      <State>
        <Set Field="Label">${Label}</Set>
        <Set Field="Password">${Password}</Set>
      </State>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
