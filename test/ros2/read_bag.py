"""Decodes a recording with rosbags' own Jazzy types, and prints its topics and the laser's points in the world."""

import json
import math
import sys
from collections import Counter
from pathlib import Path

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore


def apply(transform, x, y):
    q, t = transform.rotation, transform.translation
    return [
        t.x + (1 - 2 * (q.y**2 + q.z**2)) * x + 2 * (q.x * q.y - q.z * q.w) * y,
        t.y + 2 * (q.x * q.y + q.z * q.w) * x + (1 - 2 * (q.x**2 + q.z**2)) * y,
    ]


def key(stamp, frame):
    return (stamp.sec, stamp.nanosec, frame)


store = get_typestore(Stores.ROS2_JAZZY)
counts, scans, poses, differing = Counter(), [], {}, set()
with AnyReader([Path(sys.argv[1])]) as reader:
    for connection, _, raw in reader.messages():
        kind = connection.msgtype
        message = store.deserialize_cdr(raw, kind)
        counts[f"{connection.topic} {kind}"] += 1
        if bytes(store.serialize_cdr(message, kind)) != bytes(raw):
            differing.add(kind)
        if reader.typestore.hash_rihs01(kind) != store.hash_rihs01(kind):
            differing.add(f"the definition of {kind}")
        if kind == "sensor_msgs/msg/LaserScan":
            scans.append(message)
        if kind == "tf2_msgs/msg/TFMessage":
            for each in message.transforms:
                if each.header.frame_id == "world":
                    poses[key(each.header.stamp, each.child_frame_id)] = each.transform

points = []
for scan in scans:
    pose = poses[key(scan.header.stamp, scan.header.frame_id)]
    for index, metres in enumerate(scan.ranges.tolist()):
        angle = scan.angle_min + index * scan.angle_increment
        if math.isfinite(metres):
            points.append(apply(pose, metres * math.cos(angle), metres * math.sin(angle)))

json.dump({"counts": counts, "differing": sorted(differing), "points": points}, sys.stdout)
