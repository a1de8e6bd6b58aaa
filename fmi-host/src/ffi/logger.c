/* FMI 2.0 logs through a variadic function, which stable Rust cannot define. This one formats and hands over. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fmi_host_log(void *environment, int status, const char *category, const char *message);

/* Whether printf may be given the format: each conversion is a known one, and none writes to memory. */
static int is_printable(const char *format) {
    while ((format = strchr(format, '%'))) {
        format += 1 + strspn(format + 1, "-+ #0123456789.*hlLjzt");
        if (!*format || !strchr("%diouxXeEfFgGaAcsp", *format++)) return 0;
    }
    return 1;
}

void fmi_host_logger2(void *environment, const char *instance, int status, const char *category, const char *format, ...) {
    char *text = NULL;
    (void)instance;
    if (format && is_printable(format)) {
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(NULL, 0, format, arguments);
        va_end(arguments);
        if (length >= 0 && (text = malloc((size_t)length + 1))) {
            va_start(arguments, format);
            vsnprintf(text, (size_t)length + 1, format, arguments);
            va_end(arguments);
        }
    }
    fmi_host_log(environment, status, category, text ? text : format);
    free(text);
}
