function fact(n: int): int { if n <= 0 then 1 else n * fact(n - 1) }

method Factorial(x: int) returns (y: int)
  requires x >= 0 ensures y == fact(x) decreases *
{
  var z := 0; y := 1;
  while z != x invariant y == fact(z) && z >= 0 decreases * { z := z + 1; y := y * z; }
}
