function gcd(a: int, b: int): int { if b == 0 then a else gcd(b, a mod b) }

procedure Euclid(x: int, y: int) returns (a: int)
  requires x >= 0 && y >= 0; ensures a == gcd(x, y);
{
  var b: int;
  a, b := x, y;
  while (b != 0) invariant a >= 0 && b >= 0 && gcd(a, b) == gcd(x, y); { a, b := b, a mod b; }
}
