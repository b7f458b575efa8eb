<?xml version="1.0" encoding="utf-8"?>
<!-- Two simulated robots from one include. Run it with: dsshost two-robots -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <Parameters>
    <!-- How near the left robot goes to a wall, in metres. -->
    <Parameter Name="Clearance" Default="1.2"/>
  </Parameters>
  <Include Manifest="rover.include.xml" Prefix="/left">
    <Argument Name="Robot">Left</Argument>
    <Argument Name="Clearance">${Clearance}</Argument>
  </Include>
  <Include Manifest="rover.include.xml" Prefix="/right">
    <Argument Name="Robot">Right</Argument>
  </Include>
  <CreateServiceList>
    <!-- It stands outside both prefixes, so the robots share it. -->
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/04/simulationengine.html</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Arena.Scene.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
