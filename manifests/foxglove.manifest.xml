<?xml version="1.0" encoding="utf-8"?>
<!-- Lets Foxglove connect to ws://127.0.0.1:50000. Load it with anything: dsshost room foxglove -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/foxglovebridge</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
