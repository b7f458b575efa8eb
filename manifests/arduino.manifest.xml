<?xml version="1.0" encoding="utf-8"?>
<!-- A two-wheeled Arduino robot, wired as in docs/arduino.md. Drive it with: dsshost arduino dashboard -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/firmatabrick</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Arduino.Brick.Config.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <!-- These two take the brick that is running. -->
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/brickdrive</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Arduino.Drive.Config.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/brickbumper</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
