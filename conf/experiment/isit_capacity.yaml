# For `barrierlab info`: the ternary barrier channel's capacity against p and against q.
channel:
  p: 0.01
  q: 0.01
out: isit_capacity
