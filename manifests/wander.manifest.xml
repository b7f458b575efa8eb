<?xml version="1.0" encoding="utf-8"?>
<!-- Wanders about, by bumpers and a laser if there is one. Load it with any robot: dsshost arduino wander -->
<Manifest
    xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html"
    xmlns:dssp="http://schemas.microsoft.com/xw/2004/10/dssp.html">
  <CreateServiceList>
    <ServiceRecordType>
      <dssp:Contract>urn:dsshost:2026/12/wander</dssp:Contract>
    </ServiceRecordType>
  </CreateServiceList>
</Manifest>
