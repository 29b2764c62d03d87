method Division(x: int, y: int) returns (q: int, r: int)
  requires x >= 0 && y > 0 ensures x == q * y + r && 0 <= r < y decreases *
{
  q, r := 0, x;
  while r >= y invariant x == q * y + r && r >= 0 decreases * { r := r - y; q := q + 1; }
}
