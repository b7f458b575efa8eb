<?xml version="1.0" encoding="utf-8"?>
<!-- The three distance sensors count as pressed at 20 cm. -->
<BrickBumperState xmlns="urn:dsshost:2026/12/brickbumper">
  <Thresholds>
    <Threshold><HardwareIdentifier>10</HardwareIdentifier><Below>0.2</Below><Hysteresis>0.03</Hysteresis></Threshold>
    <Threshold><HardwareIdentifier>11</HardwareIdentifier><Below>0.2</Below><Hysteresis>0.03</Hysteresis></Threshold>
    <Threshold><HardwareIdentifier>12</HardwareIdentifier><Below>0.2</Below><Hysteresis>0.03</Hysteresis></Threshold>
  </Thresholds>
</BrickBumperState>
