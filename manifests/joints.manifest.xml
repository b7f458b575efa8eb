<?xml version="1.0" encoding="utf-8"?>
<!-- A playground with each kind of joint. Watch it at /simulationengine. -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>http://schemas.microsoft.com/robotics/2006/04/simulationengine.html</dssp:Contract>
      <dssp:PartnerList>
        <dssp:Partner>
          <dssp:Name>dssp:StateService</dssp:Name>
          <dssp:Service>Joints.Scene.xml</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
