<?xml version="1.0" encoding="utf-8"?>
<!-- One simulated robot that wanders. two-robots.manifest.xml includes it twice. -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html"
    xmlns:simulation="http://schemas.microsoft.com/robotics/2006/04/simulation.html">
  <Parameters>
    <!-- The name of its entity in the scene. -->
    <Parameter Name="Robot"/>
    <Parameter Name="Clearance" Default="0.8"/>
  </Parameters>
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/simulation/services/2006/05/simulateddifferentialdrive.html</dssp:Contract>
      <dssp:Service>http://localhost/drive</dssp:Service>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>simulation:Entity</dssp:Name>
          <dssp:Service>http://localhost/${Robot}</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/simulation/services/2006/05/simulatedbumper.html</dssp:Contract>
      <dssp:Service>http://localhost/bumper</dssp:Service>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>simulation:Entity</dssp:Name>
          <dssp:Service>http://localhost/${Robot}Bumper</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/simulation/services/2006/05/simulatedlrf.html</dssp:Contract>
      <dssp:Service>http://localhost/laser</dssp:Service>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>simulation:Entity</dssp:Name>
          <dssp:Service>http://localhost/${Robot}Laser</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
    <!-- It names no partners, and gets the drive, the bumper and the laser of its own prefix. -->
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/wander</dssp:Contract>
      <State>
        <Set Field="Clearance">${Clearance}</Set>
      </State>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
