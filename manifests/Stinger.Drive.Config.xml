<?xml version="1.0" encoding="utf-8"?>
<!-- The figures are examples. Measure your own, as docs/robotics.md describes under Calibration. -->
<DriveDifferentialTwoWheelState xmlns="http://schemas.microsoft.com/robotics/2006/05/drive.html">
  <DistanceBetweenWheels>0.22</DistanceBetweenWheels>
  <Calibration>
    <CalibrationPoint><Power>0.2</Power><Speed>0</Speed></CalibrationPoint>
    <CalibrationPoint><Power>1</Power><Speed>0.6</Speed></CalibrationPoint>
  </Calibration>
</DriveDifferentialTwoWheelState>
