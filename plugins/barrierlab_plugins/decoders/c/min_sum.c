/* Min-sum in saturating integers, on one binary matrix. */

static int32_t clip(int32_t value, int32_t lowest, int32_t highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

/* Every sum and difference saturates at the range of a total. */
static int32_t plus(int32_t a, int32_t b)
{
    return clip(a + b, -LARGEST_TOTAL - 1, LARGEST_TOTAL);
}

static int32_t minus(int32_t a, int32_t b)
{
    return plus(a, -b);
}

/* What scales the messages of one iteration. 256 is a factor of 1. */
typedef struct {
    int32_t factor, offset;
} weights;

/* Those that apply after so many iterations. The last of the tables hold from there on. */
static weights weights_after(const int32_t *factors, int32_t done)
{
    int32_t row = done < WEIGHTS ? done : WEIGHTS - 1;
    weights w = {factors[row], OFFSETS[row]};
    return w;
}

/* A message's magnitude, from the least one among the other positions. */
static int32_t scaled(int32_t least, weights w)
{
    return clip((least * w.factor + 128) / 256 - w.offset, 0, LARGEST_MESSAGE);
}

/* Passes all rows in their order. The checks read `totals`, and add their messages to `updated`:
 * the same array in the layered schedule, and another in flooding. */
static void pass_checks(const matrix *h, weights w, int32_t *messages, const int32_t *totals,
                        int32_t *updated)
{
    for (int32_t row = 0; row < h->rows; row++) {
        int32_t least = LARGEST_MESSAGE, second = LARGEST_MESSAGE;
        int negative = 0;
        for (int32_t edge = h->starts[row]; edge < h->starts[row + 1]; edge++) {
            int32_t sent = minus(totals[h->columns[edge]], messages[edge]);
            int32_t size = (int32_t)labs(sent);
            second = clip(size, least, second);
            least = size < least ? size : least;
            negative ^= sent < 0;
        }
        for (int32_t edge = h->starts[row]; edge < h->starts[row + 1]; edge++) {
            int32_t j = h->columns[edge];
            int32_t sent = minus(totals[j], messages[edge]);
            int32_t size = scaled(labs(sent) == least ? second : least, w);
            int32_t before = updated == totals ? sent : updated[j];
            updated[j] = plus(before, negative != (sent < 0) ? -size : size);
            /* What the message really changed, so that it can be taken out again exactly. */
            messages[edge] = updated[j] - before;
        }
    }
}

static int satisfies(const matrix *h, const int32_t *bits)
{
    for (int32_t row = 0; row < h->rows; row++)
        if (parity(h, row, bits))
            return 0;
    return 1;
}
