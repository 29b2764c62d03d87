procedure Search(a: [int]int, n: int, key: int) returns (found: bool, mid: int)
  requires n >= 0 && (forall i, j: int :: 0 <= i && i <= j && j < n ==> a[i] <= a[j]);
  ensures found ==> a[mid] == key;
  ensures !found ==> (forall k: int :: 0 <= k && k < n ==> a[k] != key);
{
  var lo, hi: int;
  lo, hi, found := 0, n, false;
  while (lo < hi && !found)
    invariant 0 <= lo && lo <= hi && hi <= n;
    invariant (forall k: int :: (0 <= k && k < lo) || (hi <= k && k < n) ==> a[k] != key);
    invariant found ==> 0 <= mid && mid < n && a[mid] == key;
  {
    mid := (lo + hi) div 2;
    assert 0 <= mid && mid < n;
    if (a[mid] < key) { lo := mid + 1; } else if (a[mid] > key) { hi := mid; } else { found := true; }
  }
}
