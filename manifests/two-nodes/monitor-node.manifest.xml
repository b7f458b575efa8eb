<?xml version="1.0" encoding="utf-8"?>
<!-- Follows the sensor of sensor-node, which may start before or after it. Run it with: dsshost monitor-node -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html"
    xmlns:servicea="http://schemas.tempuri.org/2008/01/servicea.html">
  <CreateServiceList>

    <ServiceRecordType>
      <dssp:Contract>http://schemas.tempuri.org/2008/01/servicea.html</dssp:Contract>
      <dssp:PartnerList>
        <!-- This URL is all that differs from the tutorial. The services are the same. -->
        <dssp:Partner>
          <dssp:Name>servicea:ServiceB</dssp:Name>
          <dssp:Service>http://127.0.0.1:50010/serviceb</dssp:Service>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>

  </CreateServiceList>
</Manifest>
