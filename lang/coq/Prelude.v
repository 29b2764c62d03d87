Definition fact n := product_of 1 (n + 1) (fun k => k).

Lemma fact_unfolds n : fact n = if n <=? 0 then 1 else n * fact (n - 1).
Proof.
  unfold fact; destruct (Z.leb_spec n 0); [apply product_empty; lia|].
  rewrite product_last by lia; replace (n - 1 + 1) with (n + 1 - 1); lia.
Qed.

Lemma fact_positive n : fact n >= 1.
Proof. apply Z.le_ge, product_at_least; split; intros; lia. Qed.

Lemma fact_rises m n : m <= n -> fact m <= fact n.
Proof.
  revert n; refine (by_range m _ _ _); intros n ?; [intro; replace n with m; lia|].
  pose proof (fact_positive (n - 1)); rewrite (fact_unfolds n); destruct (Z.leb_spec n 0); [|nia].
  rewrite (fact_unfolds m); destruct (Z.leb_spec m 0); lia.
Qed.

Definition pow b e := b ^ Z.max e 0.

Lemma pow_unfolds b e : pow b e = if e <=? 0 then 1 else b * pow b (e - 1).
Proof.
  unfold pow; destruct (Z.leb_spec e 0); [rewrite Z.max_r; auto|].
  rewrite <- Z.pow_succ_r by lia; f_equal; lia.
Qed.

Lemma pow_sign b e : b >= 0 -> pow b e >= Z.min b 1.
Proof.
  unfold pow; pose proof (Z.pow_nonneg b (Z.max e 0)); pose proof (Z.pow_pos_nonneg b (Z.max e 0)); lia.
Qed.

Lemma pow_small b e : 0 <= b /\ b <= 1 /\ e > 0 -> pow b e = b.
Proof.
  intro; assert (b = 0 \/ b = 1) as [-> | ->] by lia; [apply Z.pow_0_l|apply Z.pow_1_l]; lia.
Qed.

Lemma pow_square b k : pow (b * b) k = pow b (2 * k).
Proof. unfold pow; rewrite <- Z.pow_2_r, <- Z.pow_mul_r by lia; f_equal; lia. Qed.

Lemma pow_add b m n : m >= 0 /\ n >= 0 -> pow b m * pow b n = pow b (m + n).
Proof. intro; unfold pow; rewrite <- Z.pow_add_r by lia; f_equal; lia. Qed.

Definition fib n := fst (fold (fun last _ => (snd last, fst last + snd last)) (0, 1) 0 n (fun _ => (0, 0))).

Lemma fib_unfolds n : fib n = if n <=? 0 then 0 else if n =? 1 then 1 else fib (n - 1) + fib (n - 2).
Proof.
  unfold fib; destruct (Z.leb_spec n 0); [rewrite fold_empty; auto|].
  destruct (Z.eqb_spec n 1) as [->|]; auto.
  rewrite (fold_last _ _ 0 n), (fold_last _ _ 0 (n - 1)) by lia.
  replace (n - 1 - 1) with (n - 2) by lia; apply Z.add_comm.
Qed.

Lemma fib_natural n : fib n >= 0.
Proof.
  revert n; refine (by_measure 1 (fun n => [n]) _ _); intros n lower; rewrite fib_unfolds.
  destruct (Z.leb_spec n 0), (n =? 1); try lia.
  pose proof (lower (n - 1)); pose proof (lower (n - 2)); simpl in *; lia.
Qed.

Definition gcd := Z.gcd.

Lemma gcd_unfolds a b : gcd a b = if b =? 0 then Z.abs a else gcd b (a %% b).
Proof.
  unfold gcd, remainder; destruct (Z.eqb_spec b 0) as [->|]; [apply Z.gcd_0_r|].
  rewrite (Z.gcd_comm b), <- (Z.gcd_abs_r (_ mod _)), Z.gcd_mod, Z.gcd_abs_l by lia; apply Z.gcd_comm.
Qed.

Lemma divides_exactly a d : d <> 0 -> (a %% d = 0 <-> (d | a)).
Proof. intro; unfold remainder; rewrite Z.mod_divide by lia; apply Z.divide_abs_l. Qed.

Lemma gcd_sign a b : gcd a b >= Z.min (Z.abs a + Z.abs b) 1.
Proof. unfold gcd; pose proof (Z.gcd_nonneg a b); pose proof (Z.gcd_eq_0 a b); lia. Qed.

Lemma gcd_divides a b : a <> 0 \/ b <> 0 -> a %% gcd a b = 0 /\ b %% gcd a b = 0.
Proof.
  pose proof (gcd_sign a b); intro; rewrite !divides_exactly by lia.
  split; [apply Z.gcd_divide_l|apply Z.gcd_divide_r].
Qed.

Lemma gcd_greatest a b d : d <> 0 /\ a %% d = 0 /\ b %% d = 0 -> gcd a b %% d = 0.
Proof. intros [? both]; rewrite !divides_exactly in * by auto; apply Z.gcd_greatest; tauto. Qed.

Lemma gcd_same a : gcd a a = Z.abs a.
Proof. apply Z.gcd_diag. Qed.

Lemma gcd_swap a b : a >= 0 /\ b >= 0 -> gcd a b = gcd b a.
Proof. intro; apply Z.gcd_comm. Qed.

Lemma gcd_subtract a b : gcd (a - b) b = gcd a b.
Proof. unfold gcd; rewrite Z.gcd_comm, Z.gcd_sub_diag_r; apply Z.gcd_comm. Qed.

Lemma gcd_subtract_right a b : b >= a /\ a >= 0 -> gcd a (b - a) = gcd a b.
Proof. intro; apply Z.gcd_sub_diag_r. Qed.

Lemma cofactor n d : n > 0 /\ d > 0 /\ n %% d = 0 -> n %% (n // d) = 0.
Proof. intro; pose proof (division n d); apply divides_exactly; [nia|exists d; lia]. Qed.

Lemma divisor_of_divisor n m d : m <> 0 /\ d <> 0 /\ n %% m = 0 /\ m %% d = 0 -> n %% d = 0.
Proof. intros (? & ? & both); rewrite !divides_exactly in * by auto; apply (Z.divide_trans _ m); tauto. Qed.
