/* Each paragraph defines one function, and is copied into the models that call it. Callees come first. */

/* Integers wrap. */
static inline int64_t zl_wrap(uint64_t bits) {
    return bits <= INT64_MAX ? (int64_t)bits : -(int64_t)~bits - 1;
}

static inline int64_t zl_add(int64_t a, int64_t b) {
    return zl_wrap((uint64_t)a + (uint64_t)b);
}

static inline int64_t zl_subtract(int64_t a, int64_t b) {
    return zl_wrap((uint64_t)a - (uint64_t)b);
}

static inline int64_t zl_multiply(int64_t a, int64_t b) {
    return zl_wrap((uint64_t)a * (uint64_t)b);
}

static inline int64_t zl_divide(int64_t a, int64_t b) {
    return b == 0 ? 0 : b == -1 ? zl_subtract(0, a) : a / b;
}

static inline int64_t zl_modulo(int64_t a, int64_t b) {
    return b == 0 || b == -1 ? 0 : a % b;
}

static inline int64_t zl_min_int(int64_t a, int64_t b) {
    return a <= b ? a : b;
}

static inline int64_t zl_max_int(int64_t a, int64_t b) {
    return a >= b ? a : b;
}

static inline double zl_min_float(double a, double b) {
    return a <= b ? a : b;
}

static inline double zl_max_float(double a, double b) {
    return a >= b ? a : b;
}

static inline int64_t zl_land(int64_t a, int64_t b) {
    return a & b;
}

static inline int64_t zl_lor(int64_t a, int64_t b) {
    return a | b;
}

static inline int64_t zl_lxor(int64_t a, int64_t b) {
    return a ^ b;
}

static inline int64_t zl_lsl(int64_t a, int64_t count) {
    return count < 0 || count > 63 ? 0 : zl_wrap((uint64_t)a << count);
}

static inline int64_t zl_lsr(int64_t a, int64_t count) {
    return count < 0 || count > 63 ? 0 : zl_wrap((uint64_t)a >> count);
}

static inline int64_t zl_asr(int64_t a, int64_t count) {
    return a < 0 ? ~zl_lsr(~a, count) : zl_lsr(a, count);
}

/* Saturates, and takes NaN to 0. */
static inline int64_t zl_truncate(double x) {
    return x >= 9223372036854775808.0 ? INT64_MAX : x <= -9223372036854775808.0 ? INT64_MIN : x == x ? (int64_t)x : 0;
}

static inline double zl_ldexp(double x, int64_t exponent) {
    return ldexp(x, (int)zl_max_int(-9999, zl_min_int(exponent, 9999)));
}

static inline int64_t zl_exponent(double x) {
    int exponent = 0;
    if (x - x == 0.0) (void)frexp(x, &exponent);
    return exponent;
}

/* A seed of 0 stays 0 even where the slope is infinite. */
static inline double zl_scale(double seed, double slope) {
    return seed == 0.0 ? 0.0 : seed * slope;
}

/* SplitMix64. */
static inline int64_t zl_mix(int64_t seed, int64_t counter) {
    uint64_t z = (uint64_t)seed + ((uint64_t)counter + 1) * UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return zl_wrap(z ^ (z >> 31));
}

static void zl_fail(ZlContext *c, uint32_t site, double value) {
    if (c->fault == 0) {
        c->fault = site;
        c->fault_value = value;
    }
}

static inline int64_t zl_ensure_int(ZlContext *c, uint32_t site, int64_t value, int64_t fails) {
    if (fails) zl_fail(c, site, (double)value);
    return value;
}

static inline double zl_ensure_float(ZlContext *c, uint32_t site, double value, int64_t fails) {
    if (fails) zl_fail(c, site, value);
    return value;
}

static inline int64_t zl_exit(ZlReaction *reaction, int64_t status) {
    if (!reaction->exits) reaction->exit_status = status;
    reaction->exits = 1;
    return 0;
}

/* The bytes after the end are zeros too, so that equal states have equal bytes. */
static ZlString zl_string(const char *text) {
    ZlString s = {{0}};
    for (size_t i = 0; text && i + 1 < sizeof s.text && text[i]; i++) s.text[i] = text[i];
    return s;
}

static int64_t zl_print(ZlContext *c, uint32_t stream, ZlString s) {
    if (c->print && c->fault == 0) c->print(c->host, stream, s.text);
    return 0;
}

/* A step that is only tried, and so has no way to print, checks no assertion. */
static int64_t zl_report(ZlContext *c, uint32_t site, ZlString *kept, double since, ZlString report) {
    if (c->print && c->fault == 0) {
        zl_fail(c, site | 0x80000000u, since);
        *kept = report;
    }
    return 0;
}

static int64_t zl_solve(ZlContext *c, ZlReaction *reaction, size_t solver, uint32_t site, int64_t staged,
                        int64_t restarts, int64_t given, double start, double stop, int64_t continues) {
    ZlLink *link = &reaction->links[solver];
    (void)staged;
    link->restarts = restarts != 0;
    link->present = given != 0;
    link->continues = continues != 0;
    link->start = start;
    link->stop = stop;
    if (c->fault == 0 && !reaction->solve(reaction->solvers, solver)) zl_fail(c, site, start);
    return c->fault == 0 && link->present;
}

static int64_t zl_length(ZlString s) {
    return (int64_t)strlen(s.text);
}

static int zl_compare(ZlString a, ZlString b) {
    return strcmp(a.text, b.text);
}

static int64_t zl_char_at(ZlString s, int64_t at) {
    return at < 0 || at >= (int64_t)sizeof s.text ? 0 : (unsigned char)s.text[at];
}

static ZlString zl_concat(ZlString a, ZlString b) {
    for (size_t to = strlen(a.text), from = 0; to + 1 < sizeof a.text && b.text[from];) a.text[to++] = b.text[from++];
    return a;
}

static ZlString zl_substring(ZlString s, int64_t first, int64_t length) {
    if (first < 0 || first >= (int64_t)sizeof s.text || length <= 0) return zl_string("");
    if (length < (int64_t)sizeof s.text - first) s.text[first + length] = 0;
    return zl_string(s.text + first);
}

static ZlString zl_repeat(int64_t count, int64_t character) {
    ZlString s = {{0}};
    if (count > 0) memset(s.text, (int)(character & 255), (size_t)zl_min_int(count, (int64_t)sizeof s.text - 1));
    return s;
}

static ZlString zl_uppercase(ZlString s) {
    for (char *p = s.text; *p; p++) *p = *p >= 'a' && *p <= 'z' ? (char)(*p - 'a' + 'A') : *p;
    return s;
}

static ZlString zl_lowercase(ZlString s) {
    for (char *p = s.text; *p; p++) *p = *p >= 'A' && *p <= 'Z' ? (char)(*p - 'A' + 'a') : *p;
    return s;
}

static ZlString zl_int_text(int64_t value) {
    char text[32];
    snprintf(text, sizeof text, "%lld", (long long)value);
    return zl_string(text);
}

/* The importer may have chosen a locale with a decimal comma. */
static char zl_decimal_point(void) {
    char text[16];
    snprintf(text, sizeof text, "%.1f", 0.5);
    return text[1];
}

static ZlString zl_float_text(double x) {
    char text[40];
    if (x - x != 0.0) return zl_string(x > 0.0 ? "inf" : x < 0.0 ? "-inf" : "nan");
    snprintf(text, sizeof text - 1, "%.12g", x);
    char *point = strchr(text, zl_decimal_point());
    if (point) *point = '.';
    if (!point && !strchr(text, 'e')) memcpy(text + strlen(text), ".", 2);
    return zl_string(text);
}

static int64_t zl_read_int(ZlString s, int64_t *value) {
    const int negative = s.text[0] == '-';
    const char *p = s.text + (negative || s.text[0] == '+');
    uint64_t size = 0;
    do {
        if (*p < '0' || *p > '9' || size > ((uint64_t)INT64_MAX + (uint64_t)negative - (uint64_t)(*p - '0')) / 10) return 0;
        size = size * 10 + (uint64_t)(*p - '0');
    } while (*++p);
    *value = zl_wrap(negative ? 0 - size : size);
    return 1;
}

static int64_t zl_is_int(ZlString s) {
    int64_t value = 0;
    return zl_read_int(s, &value);
}

static int64_t zl_parse_int(ZlString s) {
    int64_t value = 0;
    return zl_read_int(s, &value) ? value : 0;
}

static int64_t zl_read_float(ZlString s, double *value) {
    char *end = s.text, *point = strchr(s.text, '.');
    if (strpbrk(s.text, " \t\n\v\f\r,xX(")) return 0;
    if (point) *point = zl_decimal_point();
    *value = strtod(s.text, &end);
    return end != s.text && *end == 0;
}

static int64_t zl_is_float(ZlString s) {
    double value = 0.0;
    return zl_read_float(s, &value);
}

static double zl_parse_float(ZlString s) {
    double value = 0.0;
    return zl_read_float(s, &value) ? value : 0.0;
}
