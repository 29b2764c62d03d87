method Search(a: seq<int>, key: int) returns (found: bool, mid: int)
  requires forall i, j :: 0 <= i <= j < |a| ==> a[i] <= a[j]
  ensures found ==> 0 <= mid < |a| && a[mid] == key
  ensures !found ==> forall k :: 0 <= k < |a| ==> a[k] != key
  decreases *
{
  var lo, hi := 0, |a|; found := false;
  while lo < hi && !found
    invariant 0 <= lo <= hi <= |a|
    invariant forall k :: 0 <= k < lo || hi <= k < |a| ==> a[k] != key
    invariant found ==> 0 <= mid < |a| && a[mid] == key
    decreases *
  {
    mid := (lo + hi) / 2;
    if a[mid] < key { lo := mid + 1; } else if a[mid] > key { hi := mid; } else { found := true; }
  }
}
