CFLAGS = -std=c99 -Wall -Wextra -pedantic -O2

.PHONY: check
check:
	$(CC) $(CFLAGS) -o check_vectors check.c decoder.c
	./check_vectors
