<?xml version="1.0" encoding="utf-8"?>
<!-- A robot from a URDF file, with a laser mounted on one of its links. See docs/urdf.md. -->
<SimulationState xmlns="http://schemas.microsoft.com/robotics/2006/04/simulation.html">
  <CameraPosition><X>1.2</X><Y>1</Y><Z>-1.4</Z></CameraPosition>
  <CameraLookAt><Y>0.3</Y></CameraLookAt>
  <SerializedEntities>
    <MultiShapeEntity>
      <State><Name>Floor</Name><Pose><Position><Y>-0.1</Y></Position></Pose></State>
      <Geometry><Shape><Dimensions><X>10</X><Y>0.2</Y><Z>10</Z></Dimensions></Shape></Geometry>
    </MultiShapeEntity>
    <UrdfEntity>
      <State><Name>Rover</Name></State>
      <ChildCount>1</ChildCount>
      <File>rover.urdf.xacro</File>
      <LeftWheels>left_wheel</LeftWheels>
      <RightWheels>right_wheel</RightWheels>
      <EndEffector>tcp</EndEffector>
    </UrdfEntity>
    <MultiShapeEntity>
      <State><Name>Rover/chassis</Name></State>
      <ChildCount>1</ChildCount>
    </MultiShapeEntity>
    <LaserRangeFinderEntity>
      <State><Name>Laser</Name><Pose><Position><Y>0.08</Y><Z>-0.19</Z></Position></Pose></State>
      <ReferenceFrame>Local</ReferenceFrame>
      <LaserBox><BoxState><Dimensions><X>0.06</X><Y>0.06</Y><Z>0.06</Z></Dimensions><MassDensity><Mass>0.1</Mass></MassDensity></BoxState></LaserBox>
    </LaserRangeFinderEntity>
  </SerializedEntities>
</SimulationState>
