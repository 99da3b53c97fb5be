"""From a torch network to ONNX and TFLite graphs, and what is in those graphs."""
