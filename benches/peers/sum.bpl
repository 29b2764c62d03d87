procedure Sum(n: int) returns (s: int)
  requires n >= 0; ensures s == n * (n + 1) div 2;
{
  var i: int;
  s, i := 0, 0;
  while (i < n) invariant 0 <= i && i <= n && 2 * s == i * (i + 1); { i := i + 1; s := s + i; }
}
