<?xml version="1.0" encoding="utf-8"?>
<!-- The speeds are those of one robot. Measure your own, as docs/robotics.md describes under Calibration. -->
<DriveDifferentialTwoWheelState xmlns="http://schemas.microsoft.com/robotics/2006/05/drive.html">
  <DistanceBetweenWheels>0.112</DistanceBetweenWheels>
  <Calibration>
    <CalibrationPoint><Power>0.2</Power><Speed>0</Speed></CalibrationPoint>
    <CalibrationPoint><Power>0.3</Power><Speed>0.0255</Speed></CalibrationPoint>
    <CalibrationPoint><Power>0.4</Power><Speed>0.0452</Speed></CalibrationPoint>
    <CalibrationPoint><Power>0.5</Power><Speed>0.069</Speed></CalibrationPoint>
    <CalibrationPoint><Power>0.6</Power><Speed>0.069</Speed></CalibrationPoint>
  </Calibration>
</DriveDifferentialTwoWheelState>
