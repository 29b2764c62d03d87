// More loops for make-pairs: early exits, other strides, structs and pointers that walk.
#define R restrict
#include <stddef.h>
#include <stdint.h>
int minimum(const int *R a, int n) { int m = 2147483647; for (int i = 0; i < n; i++) m = a[i] < m ? a[i] : m; return m; }
long range_sum(const int *R a, int lo, int hi) { long s = 0; for (int i = lo; i < hi; i++) s += a[i]; return s; }
void copy(int *R a, const int *R b, int n) { for (int i = 0; i < n; i++) a[i] = b[i]; }
void reverse(int *R a, int n) { for (int i = 0, j = n - 1; i < j; i++, j--) { int t = a[i]; a[i] = a[j]; a[j] = t; } }
void scale(short *R a, short k, size_t n) { for (size_t i = 0; i < n; i++) a[i] = a[i] * k; }
int power(int b, int e) { int r = 1; while (e-- > 0) r *= b; return r; }
unsigned gcd(unsigned a, unsigned b) { while (b) { unsigned t = a % b; a = b; b = t; } return a; }
int popcount(unsigned x) { int c = 0; while (x) { c += x & 1; x >>= 1; } return c; }
int same(const char *a, const char *b, int n) { for (int i = 0; i < n; i++) if (a[i] != b[i]) return 0; return 1; }
void histogram(int *R h, const unsigned char *R s, int n) { for (int i = 0; i < n; i++) h[s[i]]++; }
unsigned xors(const unsigned *R a, unsigned n) { unsigned x = 0; for (unsigned i = 0; i < n; i++) x ^= a[i]; return x; }
int triangle(int n) { int s = 0; for (int i = 1; i <= n; i++) s += i; return s; }
void clamp(int *R a, int lo, int hi, int n) { for (int i = 0; i < n; i++) { if (a[i] < lo) a[i] = lo; else if (a[i] > hi) a[i] = hi; } }
int horner(const int *R c, int x, int n) { int r = 0; for (int i = n - 1; i >= 0; i--) r = r * x + c[i]; return r; }
void add(int *c, const int *a, const int *b, int n) { for (int i = 0; i < n; i++) c[i] = a[i] + b[i]; }
int keep(int *R out, const int *R a, int n) { int k = 0; for (int i = 0; i < n; i++) if (a[i] > 0) out[k++] = a[i]; return k; }
size_t span(const char *s) { const char *p = s; while (*p) p++; return p - s; }
void matvec(int *R y, const int *R m, const int *R x, int n) { for (int i = 0; i < n; i++) { int s = 0; for (int j = 0; j < n; j++) s += m[i * n + j] * x[j]; y[i] = s; } }
int total;
void tally(const int *R a, int n) { for (int i = 0; i < n; i++) total += a[i]; }
int next(void);
int drain(int n) { int s = 0; for (int i = 0; i < n; i++) s += next(); return s; }
int argmax(const int *R a, int n) { int b = 0; for (int i = 1; i < n; i++) if (a[i] > a[b]) b = i; return b; }
void stencil(int *R o, const int *R a, int n) { for (int i = 1; i < n - 1; i++) o[i] = a[i - 1] + a[i] + a[i + 1]; }
int bsearch_(const int *R a, int n, int k) { int lo = 0, hi = n; while (lo < hi) { int m = lo + (hi - lo) / 2; if (a[m] < k) lo = m + 1; else hi = m; } return lo; }
uint32_t fnv(const uint8_t *s, size_t n) { uint32_t h = 2166136261u; while (n--) { h ^= *s++; h *= 16777619u; } return h; }
int evens(const int *R a, int n) { int s = 0; for (int i = 0; i < n; i += 2) s += a[i]; return s; }
int sad(const unsigned char *a, const unsigned char *b, int n) { int s = 0; for (int i = 0; i < n; i++) { int d = a[i] - b[i]; s += d < 0 ? -d : d; } return s; }
struct point { int x, y; };
long area(const struct point *p, int n) { long s = 0; for (int i = 0; i < n; i++) s += (long)p[i].x * p[i].y; return s; }
int digits(int n) { int d = 0; do { d++; n /= 10; } while (n != 0); return d; }
int grid[8][8];
int trace(void) { int s = 0; for (int i = 0; i < 8; i++) s += grid[i][i]; return s; }
int last(const int *R a, int k, int n) { int r = -1; for (int i = 0; i < n; i++) if (a[i] == k) r = i; return r; }
