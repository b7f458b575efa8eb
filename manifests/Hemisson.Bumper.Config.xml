<?xml version="1.0" encoding="utf-8"?>
<!-- The three front sensors and the rear one count as pressed at about 3 cm. -->
<BrickBumperState xmlns="urn:dsshost:2026/12/brickbumper">
  <Thresholds>
    <Threshold><HardwareIdentifier>10</HardwareIdentifier><Above>11</Above><Hysteresis>3</Hysteresis></Threshold>
    <Threshold><HardwareIdentifier>11</HardwareIdentifier><Above>11</Above><Hysteresis>3</Hysteresis></Threshold>
    <Threshold><HardwareIdentifier>12</HardwareIdentifier><Above>11</Above><Hysteresis>3</Hysteresis></Threshold>
    <Threshold><HardwareIdentifier>15</HardwareIdentifier><Above>11</Above><Hysteresis>3</Hysteresis></Threshold>
  </Thresholds>
</BrickBumperState>
