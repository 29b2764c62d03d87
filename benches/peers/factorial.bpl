function fact(n: int): int { if n <= 0 then 1 else n * fact(n - 1) }

procedure Factorial(x: int) returns (y: int)
  requires x >= 0; ensures y == fact(x);
{
  var z: int;
  y, z := 1, 0;
  while (z != x) invariant y == fact(z) && z >= 0; { z := z + 1; y := y * z; }
}
