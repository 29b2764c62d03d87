method Sum(n: int) returns (s: int)
  requires n >= 0 ensures s == n * (n + 1) / 2 decreases *
{
  var i := 0; s := 0;
  while i < n invariant 0 <= i <= n && 2 * s == i * (i + 1) decreases * { i := i + 1; s := s + i; }
}
