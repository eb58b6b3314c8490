# For `barrierlab bounds`: Fig. 1 of the ISIT paper, its lower bound against Gilbert-Varshamov.
n: [64, 128]
alphabet: 3
down: 1
out: isit_fig1
