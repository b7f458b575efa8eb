<?xml version="1.0" encoding="utf-8"?>
<!-- A Hemisson on a serial port. See docs/robots.md, and drive it with: dsshost hemisson dashboard -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <Parameter Name="Url" Default="serial:///dev/ttyUSB0"/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/hemisson</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Hemisson.Brick.Config.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
      <State>
        <Set Field="Url">${Url}</Set>
      </State>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/brickdrive</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Hemisson.Drive.Config.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/brickbumper</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Hemisson.Bumper.Config.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
