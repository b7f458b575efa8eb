<?xml version="1.0" encoding="utf-8"?>
<!-- Two ovens from one include. They run at /left/oven and /right/oven. -->
<Manifest xmlns="http://schemas.microsoft.com/xw/2004/10/manifest.html">
  <Parameters>
    <!-- The password comes from the environment, so that no file holds it. -->
    <Parameter Name="Password" Env="OVEN_PASSWORD"/>
  </Parameters>
  <Include Manifest="oven.include.xml" Prefix="/left">
    <Argument Name="Label">Drying</Argument>
    <Argument Name="Password">${Password}</Argument>
  </Include>
  <Include Manifest="oven.include.xml" Prefix="/right">
    <Argument Name="Label">Curing</Argument>
    <Argument Name="Password">${Password}</Argument>
  </Include>
</Manifest>
