<?xml version="1.0" encoding="utf-8"?>
<!-- ServiceB makes readings and ServiceA follows them. Run it with: dsshost tutorial -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html"
    xmlns:servicea="http://schemas.tempuri.org/2008/01/servicea.html"
    xmlns:this="urn:dsshost:tutorial">
  <CreateServiceList>

    <ServiceRecordType>
      <dssp:Contract>http://schemas.tempuri.org/2008/01/servicea.html</dssp:Contract>
      <dssp:PartnerList>
        <!-- ServiceA's partner "ServiceB" is the record named this:Sensor. -->
        <dssp:Partner>
          <dssp:Name>servicea:ServiceB</dssp:Name>
          <dssp:ServiceName>this:Sensor</dssp:ServiceName>
        </dssp:Partner>
      </dssp:PartnerList>
    </ServiceRecordType>

    <!-- No state file is named here, so ServiceB keeps ServiceB.Config.xml in the folder that the node runs in. -->
    <ServiceRecordType>
      <dssp:Contract>http://schemas.tempuri.org/2008/01/serviceb.html</dssp:Contract>
      <Name>this:Sensor</Name>
    </ServiceRecordType>

  </CreateServiceList>
</Manifest>
