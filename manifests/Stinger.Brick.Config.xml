<?xml version="1.0" encoding="utf-8"?>
<!-- The figures are examples. Measure your own, as docs/robotics.md describes under Calibration. -->
<StingerState xmlns="urn:dsshost:2026/12/stinger">
  <Name>Stinger</Name>
  <PollingInterval>50</PollingInterval>
  <DistanceBetweenWheels>0.22</DistanceBetweenWheels>
  <Calibration>
    <CalibrationPoint><Power>0.2</Power><Speed>0</Speed></CalibrationPoint>
    <CalibrationPoint><Power>1</Power><Speed>0.6</Speed></CalibrationPoint>
  </Calibration>
</StingerState>
