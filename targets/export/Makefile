# Only ischemon.c goes into firmware. The two programs are for a PC:
#   runner   answers test vectors: ischemon check-port VECTORS -- ./runner
#   example  shows the calls that firmware makes
CFLAGS ?= -O2 -std=c99 -Wall -Wextra

.PHONY: all clean
all: runner example

runner: runner.c runner_stream.h runner_stages.h ischemon.c ischemon.h
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ runner.c

example: example.c ischemon.c ischemon.h ischemon_config.h
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ example.c ischemon.c

clean:
	$(RM) runner example
