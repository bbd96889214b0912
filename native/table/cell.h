/* The grammar of one cell. Inline, because a call for each cell would cost a fifth of the time. */
#ifndef EDGE_EMG_CELL_H
#define EDGE_EMG_CELL_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static inline int is_digit(char c) { return c >= '0' && c <= '9'; }
static inline int is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

/* digits x 10^exponent, correctly rounded. */
static inline double scale(uint64_t digits, long exponent) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    char text[48], *p = text + sizeof text;
    const int exact = digits <= (uint64_t)1 << 53;
    /* Both operands are exact, so one rounding gives the nearest double (Clinger 1990). */
    if (exact && labs(exponent) <= 22)
        return exponent < 0 ? (double)digits / powers[-exponent] : (double)digits * powers[exponent];
    if (exponent < 0 && exponent >= -44) {
        /* Divide upper part by upper part, then correct by the remainder, which fma gives exactly. That settles
         * the rounding unless the result lies next to the midpoint of two doubles. */
        const double a = powers[-exponent / 2], b = powers[-exponent + exponent / 2], power = a * b;
        const uint64_t low = exact ? 0 : digits & 0x7ff;
        const double high = (double)(digits - low), quotient = high / power;
        const double rest = (fma(-quotient, power, high) + (double)low - quotient * fma(a, b, -power)) / power;
        const double below = quotient + rest * (1 - 1e-9), above = quotient + rest * (1 + 1e-9);
        if (below == above) return below;
    }
    /* Spelled without a decimal mark, which strtod would take from the locale. */
    *--p = 0;
    for (long rest = labs(exponent); p == text + sizeof text - 1 || rest; rest /= 10) *--p = (char)('0' + rest % 10);
    *--p = exponent < 0 ? '-' : '+';
    *--p = 'e';
    do *--p = (char)('0' + digits % 10);
    while (digits /= 10);
    return strtod(p, NULL);
}

static inline int groups_thousands(const char *p, const char *end, char decimal) {
    return (*p == ' ' || *p == '\'' || (decimal && (*p == '.' || *p == ',') && *p != decimal)) && end - p > 3 &&
           is_digit(p[1]) && is_digit(p[2]) && is_digit(p[3]) && (end - p == 4 || !is_digit(p[4]));
}

/* Reads the number at p, and returns where it ends or NULL. `separator` is never taken as a part of it. */
static inline const char *read_number(const char *p, const char *end, char decimal, char separator, double *value) {
    const uint64_t room = 1000000000000000000u; /* 19 digits are kept */
    uint64_t digits = 0;
    long exponent = 0;
    const int negative = p < end && *p == '-';
    p += p < end && (*p == '-' || *p == '+');
    const char *const first = p;
    for (;;) {
        for (; p < end && is_digit(*p); p++) {
            if (digits < room) digits = digits * 10 + (uint64_t)(*p - '0');
            else exponent += exponent < 9999;
        }
        if (p == end || *p == decimal || *p == separator || !digits || !groups_thousands(p, end, decimal)) break;
        p++;
    }
    int any = p > first;
    if (p < end && *p != separator && (decimal ? *p == decimal : *p == '.' || *p == ',')) {
        const char *const mark = p++;
        for (; p < end && is_digit(*p); p++) {
            if (digits < room && exponent > -9999) digits = digits * 10 + (uint64_t)(*p - '0'), exponent--;
        }
        if (p == mark + 1 && *mark == ',') return NULL;
        any |= p > mark + 1;
    }
    if (!any) return NULL;
    if (p < end && (*p | 32) == 'e') {
        const int down = ++p < end && *p == '-';
        long power = 0;
        p += p < end && (*p == '-' || *p == '+');
        if (p == end || !is_digit(*p)) return NULL;
        for (; p < end && is_digit(*p); p++) power = power < 99999 ? power * 10 + (*p - '0') : power;
        exponent += down ? -power : power;
    }
    const double size = scale(digits, exponent);
    *value = negative ? -size : size;
    return isinf(size) ? NULL : p;
}

/* [date] [h:]m:ss[.fraction] [AM|PM] [zone] as seconds since midnight. */
static inline int read_clock(const char *begin, const char *end, double *value) {
    const char *p = memchr(begin, ':', (size_t)(end - begin));
    double seconds = 0, fraction = 0, unit = 1;
    int fields = 1;
    if (!p || p == begin || !is_digit(p[-1]) || !(is_digit(*begin) || *begin == '[') || end - begin > 48) return 0;
    const int first = p[-1] - '0' + (p - begin > 1 && is_digit(p[-2]) ? 10 * (p[-2] - '0') : 0);
    for (seconds = first; fields < 3 && end - p > 2 && *p == ':' && is_digit(p[1]) && is_digit(p[2]); p += 3, fields++)
        seconds = seconds * 60 + 10 * (p[1] - '0') + (p[2] - '0');
    if (p < end && (*p == '.' || *p == ',' || *p == ':'))
        for (p++; p < end && is_digit(*p); p++) fraction = fraction * 10 + (*p - '0'), unit *= 10;
    p += p < end && *p == ' ';
    if (end - p == 2 && (p[1] | 32) == 'm') seconds += 43200 * (((*p | 32) == 'p') - (first == 12));
    else if (p < end && (end - p > 6 || !memchr("Z+-]UG", *p, 6))) return 0;
    *value = seconds + fraction / unit;
    return fields > 1;
}

/* How programs spell "no value". */
static inline int is_missing(const char *p, size_t length) {
    static const char *const spellings[] = {"nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "\\n"};
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        size_t same = 0;
        if (strlen(spellings[i]) != length) continue;
        while (same < length && (p[same] >= 'A' && p[same] <= 'Z' ? p[same] + 32 : p[same]) == spellings[i][same]) same++;
        if (same == length) return 1;
    }
    return 0;
}

#endif
