function gcd(a: nat, b: nat): nat decreases b { if b == 0 then a else gcd(b, a % b) }

method Euclid(x: int, y: int) returns (a: int)
  requires x >= 0 && y >= 0 ensures a == gcd(x, y) decreases *
{
  var b := y; a := x;
  while b != 0 invariant a >= 0 && b >= 0 && gcd(a, b) == gcd(x, y) decreases * { a, b := b, a % b; }
}
