"""The hand-over of a bit-true decoder to hardware."""
