<?xml version="1.0" encoding="utf-8"?>
<!-- The tutorial's sensor, on a node of its own. Run it with: dsshost sensor-node -p 50010 -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>

    <ServiceRecordType>
      <dssp:Contract>http://schemas.tempuri.org/2008/01/serviceb.html</dssp:Contract>
    </ServiceRecordType>

  </CreateServiceList>
</Manifest>
