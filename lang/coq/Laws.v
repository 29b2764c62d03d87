(** * What the side conditions rest on *)

Unset Lia Cache.
Unset Nia Cache.

(** [nia] need not end by itself. *)
Ltac nonlinear := timeout 60 nia.

Lemma times_equal m a b : a = b -> m * a = m * b.
Proof. congruence. Qed.

Lemma equal_iff (P Q : Prop) : P = Q -> (P <-> Q).
Proof. intros ->; reflexivity. Qed.

Ltac congruent := clear; intros; try apply equal_iff; congruence.

Lemma division a b : b <> 0 -> a = b * (a // b) + a %% b /\ 0 <= a %% b < Z.abs b.
Proof.
  intro; unfold quotient, remainder; pose proof (Z.mod_pos_bound a (Z.abs b)).
  pose proof (Z.div_mod a (Z.abs b)); rewrite Z.mul_assoc, Z.sgn_abs; lia.
Qed.

Lemma small_remainder a b : 0 <= a < Z.abs b -> a %% b = a.
Proof. apply Z.mod_small. Qed.

Lemma remainders_combine op a a' b b' d :
  op = Z.add \/ op = Z.sub \/ op = Z.mul -> a %% d = a' %% d -> b %% d = b' %% d ->
  op a b %% d = op a' b' %% d.
Proof.
  unfold remainder; intros [->|[->| ->]] first second;
    [rewrite Zplus_mod, (Zplus_mod a')|rewrite Zminus_mod, (Zminus_mod a')|rewrite Zmult_mod, (Zmult_mod a')];
    congruence.
Qed.

Lemma own_remainder d : d <> 0 -> d %% d = 0 %% d.
Proof. intro; unfold remainder; rewrite Zmod_0_l; apply Z.mod_divide, Z.divide_abs_l, Z.divide_refl; lia. Qed.

(** Two dividends of one shape, in which the second has remainders for some parts. *)
Ltac same_remainder :=
  lazymatch goal with
  | |- ?a = ?a => reflexivity
  | |- ?d %% ?d = 0 %% _ => apply own_remainder; assumption
  | |- ?a %% _ = ?a %% _ %% _ => symmetry; apply Zmod_mod
  | |- (- ?a) %% ?d = (- ?b) %% _ => apply (remainders_combine Z.sub 0 0 a b); [auto|same_remainder ..]
  | |- ?op _ _ %% _ = _ => apply (remainders_combine op); [auto|same_remainder ..]
  end.

(** The case of an [if], or of a read after a write, in which [c] is true or is false. *)
Ltac arm c :=
  clear;
  lazymatch goal with
  | |- ?P -> _ =>
      let holds := fresh in let is := fresh in
      intro holds;
      first [ assert (is : c = true) by (refine (proj2 (_ : decides c P) holds); deciding)
            | lazymatch P with ~ ?P =>
                assert (is : c = false)
                  by (apply not_true_is_false; contradict holds;
                      refine (proj1 (_ : decides c P) holds); deciding)
              end ];
      first [ lazymatch c with true => idtac | false => idtac end; solve [discriminate is | reflexivity]
            | rewrite is; reflexivity
            | unfold update in is |- *; rewrite is; reflexivity ]
  end.

Lemma then_arm {A} c P (x a b : A) (G : Prop) :
  decides c P -> (x = a -> G) -> x = (if c then a else b) -> P -> G.
Proof. unfold decides; destruct c; intuition congruence. Qed.

Lemma else_arm {A} c P (x a b : A) (G : Prop) :
  decides c P -> (x = b -> G) -> x = (if c then a else b) -> ~ P -> G.
Proof. unfold decides; destruct c; intuition congruence. Qed.

Lemma decides_same x b P : decides b P -> x = b -> decides x P.
Proof. congruence. Qed.

(** One case of a function's definition. *)
Ltac unfolding equation :=
  generalize equation;
  repeat lazymatch goal with
  | |- ?x = (if ?c then ?a else ?b) -> ?P -> ?G =>
      first [ refine (then_arm c P x a b G _ _); [solve [deciding]|]
            | lazymatch P with ~ ?P => refine (else_arm c P x a b G _ _); [solve [deciding]|] end ]
  end;
  first [exact (fun same => same) | refine (decides_same _ _ _ _); deciding].

Definition shift {A} (a : Z -> A) (start k : Z) := a (k + start).

Definition everywhere {A} (v : A) (_ : Z) := v.

Definition shift_left a n := Z.shiftl a (Z.max n 0).

Definition shift_right a n := Z.shiftr a (Z.max n 0).

Lemma shifted_left a n : shift_left a n = a * 2 ^ Z.max n 0.
Proof. apply Z.shiftl_mul_pow2; lia. Qed.

Lemma shifted_right a n : shift_right a n = a // 2 ^ Z.max n 0.
Proof.
  unfold shift_right, quotient; pose proof (Z.pow_pos_nonneg 2 (Z.max n 0)).
  rewrite Z.shiftr_div_pow2, Z.sgn_pos, Z.abs_eq; lia.
Qed.

Lemma masked a n : Z.land a (Z.ones (Z.max n 0)) = a %% 2 ^ Z.max n 0.
Proof.
  unfold remainder; pose proof (Z.pow_pos_nonneg 2 (Z.max n 0)); rewrite Z.land_ones, Z.abs_eq; lia.
Qed.

(** The number from [least] on, among [size] many, that has the same lowest bits. *)
Definition wrap (least size a : Z) := (a - least) %% size + least.

(** A proof by contradiction needs no axiom, if the goal is stable. *)
Definition stable (P : Prop) := ~ ~ P -> P.

Lemma stable_decidable P : Decidable.decidable P -> stable P.
Proof. unfold stable, Decidable.decidable; tauto. Qed.

Lemma stable_not P : stable (~ P).
Proof. unfold stable; tauto. Qed.

Lemma stable_and P Q : stable P -> stable Q -> stable (P /\ Q).
Proof. unfold stable; tauto. Qed.

Lemma stable_left P Q : Decidable.decidable P -> stable Q -> stable (P \/ Q).
Proof. unfold stable, Decidable.decidable; tauto. Qed.

Lemma stable_right P Q : Decidable.decidable Q -> stable P -> stable (P \/ Q).
Proof. unfold stable, Decidable.decidable; tauto. Qed.

Lemma stable_all {A} (P : A -> Prop) : (forall k, stable (P k)) -> stable (forall k, P k).
Proof. intros each no k; apply each; auto. Qed.

Lemma decidable_exists lo hi (P : Z -> Prop) :
  (forall k, P k -> lo <= k <= hi) -> (forall k, Decidable.decidable (P k)) ->
  Decidable.decidable (exists k, P k).
Proof.
  intros bounds each.
  assert (below : forall top, (exists k, P k) \/ forall k, k < top -> ~ P k).
  { apply (by_range lo); [right; intros k ? holds; apply bounds in holds; lia|].
    intros top _ [|none]; auto; destruct (each (top - 1)); eauto.
    right; intros k ?; destruct (Z.eq_dec k (top - 1)) as [->|]; auto; apply none; lia. }
  destruct (below (hi + 1)) as [|none]; [left; auto|right].
  intros [k holds]; apply (none k); auto; apply bounds in holds; lia.
Qed.

Lemma decidable_all lo hi (G P : Z -> Prop) :
  (forall k, G k -> lo <= k <= hi) -> (forall k, Decidable.decidable (G k)) ->
  (forall k, Decidable.decidable (P k)) -> Decidable.decidable (forall k, G k -> P k).
Proof.
  unfold Decidable.decidable; intros bounds guard each.
  destruct (decidable_exists lo hi (fun k => G k /\ ~ P k)) as [(k & ? & ?)|none].
  - intros k [? _]; auto.
  - intro k; unfold Decidable.decidable; destruct (guard k), (each k); tauto.
  - auto.
  - left; intros k ?; destruct (each k); auto; destruct none; eauto.
Qed.

Lemma greater_at_least a b : a > b -> b <= a.
Proof. lia. Qed.

Ltac bounding :=
  let range := fresh in
  intros ? range; decompose [and ex] range;
  split; solve [eauto 4 using Z.lt_le_incl, Z.ge_le, greater_at_least, Z.le_trans with nocore].

Ltac deciding_it :=
  cbv beta;
  lazymatch goal with
  | |- Decidable.decidable ?P =>
      lazymatch P with
      | _ <-> _ => apply Decidable.dec_iff; deciding_it
      | _ /\ _ => apply Decidable.dec_and; deciding_it
      | _ \/ _ => apply Decidable.dec_or; deciding_it
      | ~ _ => apply Decidable.dec_not; deciding_it
      | ?A -> ?B => apply Decidable.dec_imp; deciding_it
      | forall _, _ => eapply decidable_all; [bounding|intro; deciding_it ..]
      | exists _, _ => eapply decidable_exists; [bounding|intro; deciding_it]
      | ?b = true => destruct (bool_dec b true); [left|right]; assumption
      | _ => first [clear; unfold Decidable.decidable; lia
                   |let P := eval red in P in change (Decidable.decidable P); deciding_it]
      end
  end.

Ltac cases P name :=
  let either := fresh in
  assert (either : Decidable.decidable P) by deciding_it; destruct either as [name|name].

Ltac stability :=
  cbv beta;
  lazymatch goal with
  | |- stable (~ _) => apply stable_not
  | |- stable (_ /\ _) => apply stable_and; stability
  | |- stable (_ <-> _) => apply stable_and; stability
  | |- stable (_ \/ _) =>
      first [apply stable_left; [deciding_it|stability] | apply stable_right; [deciding_it|stability]]
  | |- stable (forall k : ?A, @?P k) => apply (@stable_all A P); intro; stability
  | |- stable ?P =>
      first [apply stable_decidable; deciding_it | let P := eval red in P in change (stable P); stability]
  end.

Ltac by_contradiction name := refine ((_ : stable _) _); [clear; stability|intro name].

Lemma both_ways (P : Prop) : ~ ~ P -> ~ P -> False.
Proof. auto. Qed.

(** On the way to a contradiction, [P] holds if its opposite leads to one. *)
Ltac hence P name := apply (both_ways P); intro name.

Ltac rule_out P name := apply (both_ways P); intro name; cycle 1.

Lemma some_counterexample (P : Z -> Prop) :
  (forall k, stable (P k)) -> (forall k, ~ (P k -> forall k, P k)) -> False.
Proof.
  intros each none; apply (none 0); intros _ k; apply each; intro; apply (none k); contradiction.
Qed.

(** Names a number at which [P] is false, if there is one. *)
Ltac counterexample P number name :=
  apply (some_counterexample P); [clear; intro; stability|cbv beta; intros number name].

Lemma some_witness (P : Z -> Prop) : (forall k, ~ ((exists k, P k) -> P k)) -> False.
Proof. intro none; apply (none 0); intros [k ?]; destruct (none k); auto. Qed.

(** Names a number at which [P] is true, if there is one. *)
Ltac witness P number name := apply (some_witness P); cbv beta; intros number name.

Definition stands_for (q : Z) (P : Prop) := P <-> q = 1.

Lemma some_number P : (forall q, ~ stands_for q P) -> False.
Proof.
  unfold stands_for; intro none; apply (none 0); split; [|discriminate].
  intro; destruct (none 1); tauto.
Qed.

Lemma iff_inside (op : Prop -> Prop -> Prop) A A' B B' :
  op = and \/ op = or \/ op = iff \/ op = (fun A B => A -> B) ->
  (A <-> A') -> (B <-> B') -> (op A B <-> op A' B').
Proof. intros [->|[->|[->| ->]]]; tauto. Qed.

Ltac first_atom F found :=
  lazymatch F with
  | ?A <-> ?B => first [first_atom A found | first_atom B found]
  | ?A /\ ?B => first [first_atom A found | first_atom B found]
  | ?A \/ ?B => first [first_atom A found | first_atom B found]
  | ?A -> ?B => first [first_atom A found | first_atom B found]
  | ~ ?A => first_atom A found
  | @eq Z _ _ => fail | _ < _ => fail | _ <= _ => fail | _ > _ => fail | _ >= _ => fail
  | True => fail | False => fail | stands_for _ _ => fail
  | _ => lazymatch goal with _ : stands_for _ F |- _ => fail | _ => found F end
  end.

Ltac in_numbers F :=
  let both op is A B :=
    let A := in_numbers A in let B := in_numbers B in constr:(iff_inside op _ _ _ _ is A B) in
  lazymatch F with
  | ?A /\ ?B => both and uconstr:(or_introl eq_refl) A B
  | ?A \/ ?B => both or uconstr:(or_intror (or_introl eq_refl)) A B
  | ?A <-> ?B => both iff uconstr:(or_intror (or_intror (or_introl eq_refl))) A B
  | ?A -> ?B => both (fun P Q : Prop => P -> Q) uconstr:(or_intror (or_intror (or_intror eq_refl))) A B
  | ~ ?A => in_numbers (A -> False)
  | _ => lazymatch goal with
         | number : stands_for ?q F |- _ => constr:(number : F <-> q = 1)
         | _ => constr:(iff_refl F)
         end
  end.

Ltac number_atoms fuel :=
  lazymatch fuel with
  | S ?less =>
      tryif match goal with
            | _ : ?F |- _ =>
                lazymatch type of F with
                | Prop => first_atom F ltac:(fun P => apply (some_number P); intros ? ?)
                end
            end
      then number_atoms less else idtac
  end.

(** Puts an equation for each proposition that is not arithmetic, since [lia] would ignore it. *)
Ltac as_numbers :=
  number_atoms 200%nat;
  repeat match goal with
  | fact : ?F |- _ =>
      lazymatch F with stands_for _ _ => fail | _ => idtac end;
      lazymatch type of F with Prop => idtac end;
      let same := in_numbers F in generalize (proj1 same fact); clear fact
  end;
  cbv beta.

Ltac by_arithmetic := as_numbers; lia.

Ltac by_logic := as_numbers; tauto.

(** [step] calls itself only where the measure is lower. *)
Definition descends {A B} width (measure : A -> list Z) (step : (A -> B) -> A -> B) :=
  forall x f g, (forall y, falls width (measure x) (measure y) -> f y = g y) -> step f x = step g x.

Lemma falls_or_not n old new : {falls n old new} + {~ falls n old new}.
Proof.
  revert old new; induction n as [|n rest]; intros old new; [right; auto|].
  destruct (Z_lt_dec (hd 0 new) (hd 0 old)), (Z_ge_dec (hd 0 old) 0), (Z_le_dec (hd 0 new) (hd 0 old)),
    (rest (tl old) (tl new)); solve [left; destruct n; simpl in *; tauto | right; destruct n; simpl in *; tauto].
Defined.

(** The one function [f] with [f x = step f x], if [step] descends. *)
Definition recursion {A B} width (measure : A -> list Z) (other : B) (step : (A -> B) -> A -> B) :=
  Fix (Acc_intro_generator 32 (wf_inverse_image _ _ _ measure (falls_ends width))) _
    (fun x f => step (fun y =>
       match falls_or_not width (measure x) (measure y) with left fall => f y fall | _ => other end) x).

Lemma recursion_unfolds {A B width measure step} (other : B) :
  descends width measure step ->
  forall x : A, recursion width measure other step x = step (recursion width measure other step) x.
Proof.
  intros lower x; unfold recursion; set (order := Acc_intro_generator _ _); clearbody order.
  rewrite Fix_eq; intros; apply lower; intros y ?; destruct falls_or_not; auto; contradiction.
Qed.
Global Opaque recursion.

Lemma same_if {A} (c d : bool) (a a' b b' : A) :
  c = d -> (d = true -> a = a') -> (d <> true -> b = b') -> (if c then a else b) = (if d then a' else b').
Proof. intros ->; destruct d; auto. Qed.

Lemma same_fold {A} op (unit : A) lo hi f g :
  (forall k, lo <= k < hi -> f k = g k) -> fold op unit lo hi f = fold op unit lo hi g.
Proof.
  revert hi; refine (by_range lo _ _ _); intros hi ?; [rewrite !fold_empty; auto|].
  intros rest same; rewrite !(fold_last _ _ lo hi), rest, same; auto; intros; try apply same; lia.
Qed.

Lemma same_application {A B} (f g : A -> B) a b : f = g -> a = b -> f a = g b.
Proof. congruence. Qed.

(** Two bodies differ only in whether they call [f] or [g]. *)
Ltac same_calls f agree :=
  cbv beta;
  lazymatch goal with
  | |- ?a = ?a => reflexivity
  | |- f ?a = _ ?b =>
      transitivity (f b); [apply f_equal; same_calls f agree|apply agree; cbv [falls hd tl]; gather]
  | |- (if _ then _ else _) = _ => apply same_if; intros; same_calls f agree
  | |- _ && _ = _ => apply (@same_if bool); intros; same_calls f agree
  | |- _ || _ = _ => apply (@same_if bool); intros; same_calls f agree
  | |- _ ?lo ?hi (fun _ => _) = _ => apply same_fold; intros; same_calls f agree
  | |- _ _ = _ _ => apply same_application; same_calls f agree
  end.

Section Folds.
Variables (op : Z -> Z -> Z) (unit : Z).
Hypothesis associative : forall a b c, op a (op b c) = op (op a b) c.
Hypothesis neutral : forall a, op a unit = a.
Lemma fold_split f lo middle hi :
  lo <= middle <= hi -> fold op unit lo hi f = op (fold op unit lo middle f) (fold op unit middle hi f).
Proof.
  revert hi; refine (by_range middle _ _ _); intros hi ?.
  - intro; replace hi with middle by lia; rewrite (fold_empty _ _ middle), neutral; auto; lia.
  - intros rest ?; rewrite (fold_last _ _ lo hi), (fold_last _ _ middle hi), rest, associative; auto; lia.
Qed.
End Folds.

Lemma sum_empty f lo hi : hi <= lo -> sum_of lo hi f = 0.
Proof. apply fold_empty. Qed.

Lemma sum_last f lo hi : lo < hi -> sum_of lo hi f = sum_of lo (hi - 1) f + f (hi - 1).
Proof. apply fold_last. Qed.

Lemma sum_split f lo middle hi :
  lo <= middle <= hi -> sum_of lo hi f = sum_of lo middle f + sum_of middle hi f.
Proof. apply fold_split; intros; ring. Qed.

Lemma sum_first f lo hi : lo < hi -> sum_of lo hi f = f lo + sum_of (lo + 1) hi f.
Proof.
  intro; rewrite (sum_split f lo (lo + 1)), (sum_last f lo), sum_empty by lia.
  replace (lo + 1 - 1) with lo; lia.
Qed.

Lemma sum_order f lo hi g lo' hi' :
  hi - lo = hi' - lo' /\ (forall k, lo <= k < hi -> f k <= g (k + (lo' - lo))) ->
  sum_of lo hi f <= sum_of lo' hi' g.
Proof.
  revert hi hi'; refine (by_range lo _ _ _); intros hi ?; [intros; rewrite !sum_empty; lia|].
  intros rest hi' [? each]; rewrite (sum_last f), (sum_last g) by lia.
  apply Z.add_le_mono; [apply rest; split; intros; [|apply each]; lia|].
  replace (hi' - 1) with (hi - 1 + (lo' - lo)) by lia; apply each; lia.
Qed.

Lemma sum_same f lo hi g :
  (forall k, lo <= k < hi -> f k = g k) -> sum_of lo hi f = sum_of lo hi g.
Proof. apply same_fold. Qed.

Lemma sum_write f lo hi g i :
  lo <= i < hi /\ (forall k, lo <= k < hi /\ k <> i -> f k = g k) ->
  sum_of lo hi f + g i = sum_of lo hi g + f i.
Proof.
  intros [? same]; rewrite (sum_split f lo i), (sum_split g lo i), (sum_first f i), (sum_first g i) by lia.
  rewrite (sum_same f lo i g), (sum_same f (i + 1) hi g); intros; try apply same; lia.
Qed.

Lemma sum_update {A} (f : Z -> A -> Z) lo hi a i v :
  lo <= i < hi ->
  sum_of lo hi (fun k => f k (update a i v k)) + f i (a i) = sum_of lo hi (fun k => f k (a k)) + f i v.
Proof.
  intro; rewrite (sum_write _ lo hi (fun k => f k (a k)) i); unfold update; [rewrite Z.eqb_refl; auto|].
  split; auto; intros k ?; destruct (Z.eqb_spec k i); auto; lia.
Qed.

Lemma sum_update_outside {A} (f : Z -> A -> Z) lo hi a i v :
  ~ lo <= i < hi -> sum_of lo hi (fun k => f k (update a i v k)) = sum_of lo hi (fun k => f k (a k)).
Proof. intro; apply sum_same; intros k ?; unfold update; destruct (Z.eqb_spec k i); auto; lia. Qed.

Lemma sum_at_least f lo hi c :
  lo <= hi /\ (forall k, lo <= k < hi -> c <= f k) -> c * (hi - lo) <= sum_of lo hi f.
Proof.
  revert hi; refine (by_range lo _ _ _); intros hi ?; [intro; replace (hi - lo) with 0; rewrite ?sum_empty; lia|].
  intros rest [_ each]; rewrite sum_last by lia; pose proof (each (hi - 1)).
  assert (c * (hi - 1 - lo) <= sum_of lo (hi - 1) f) by (apply rest; split; intros; [|apply each]; lia).
  lia.
Qed.

Lemma sum_at_most f lo hi c :
  lo <= hi /\ (forall k, lo <= k < hi -> f k <= c) -> sum_of lo hi f <= c * (hi - lo).
Proof.
  revert hi; refine (by_range lo _ _ _); intros hi ?; [intro; replace (hi - lo) with 0; rewrite ?sum_empty; lia|].
  intros rest [_ each]; rewrite sum_last by lia; pose proof (each (hi - 1)).
  assert (sum_of lo (hi - 1) f <= c * (hi - 1 - lo)) by (apply rest; split; intros; [|apply each]; lia).
  lia.
Qed.

Lemma sum_member f lo hi i :
  lo <= i < hi /\ (forall k, lo <= k < hi -> 0 <= f k) -> f i <= sum_of lo hi f.
Proof.
  intros [? each]; rewrite (sum_split f lo i), (sum_first f i) by lia.
  assert (0 * (i - lo) <= sum_of lo i f /\ 0 * (hi - (i + 1)) <= sum_of (i + 1) hi f)
    by (split; apply sum_at_least; split; intros; try apply each; lia).
  lia.
Qed.

Lemma product_empty f lo hi : hi <= lo -> product_of lo hi f = 1.
Proof. apply fold_empty. Qed.

Lemma product_last f lo hi : lo < hi -> product_of lo hi f = product_of lo (hi - 1) f * f (hi - 1).
Proof. apply fold_last. Qed.

Lemma product_split f lo middle hi :
  lo <= middle <= hi -> product_of lo hi f = product_of lo middle f * product_of middle hi f.
Proof. apply fold_split; intros; ring. Qed.

Lemma product_first f lo hi : lo < hi -> product_of lo hi f = f lo * product_of (lo + 1) hi f.
Proof.
  intro; rewrite (product_split f lo (lo + 1)), (product_last f lo), product_empty by lia.
  replace (lo + 1 - 1) with lo; lia.
Qed.

Lemma product_same f lo hi g :
  (forall k, lo <= k < hi -> f k = g k) -> product_of lo hi f = product_of lo hi g.
Proof. apply same_fold. Qed.

Lemma product_at_least f lo hi c :
  0 <= c <= 1 /\ (forall k, lo <= k < hi -> c <= f k) -> c <= product_of lo hi f.
Proof.
  revert hi; refine (by_range lo _ _ _); intros hi ?; [intro; rewrite product_empty; lia|].
  intros rest [? each]; rewrite product_last by lia; assert (c <= f (hi - 1)) by (apply each; lia).
  assert (c <= product_of lo (hi - 1) f) by (apply rest; split; intros; [|apply each]; lia); nia.
Qed.

Lemma fold_picks op (R : Z -> Z -> Prop) f lo hi :
  (forall a b c, (op a b = a \/ op a b = b) /\ R (op a b) b /\ (R a c -> R (op a b) c)) -> lo < hi ->
  (exists k, lo <= k < hi /\ fold op (f lo) lo hi f = f k) /\
  forall k, lo <= k < hi -> R (fold op (f lo) lo hi f) (f k).
Proof.
  intro picks; revert hi; refine (by_range lo _ _ _); intros hi ?; [lia|]; intros rest _.
  rewrite fold_last by lia; split.
  - destruct (proj1 (picks (fold op (f lo) lo (hi - 1) f) (f (hi - 1)) 0)) as [-> | ->].
    + destruct (Z_lt_dec lo (hi - 1)) as [long|]; [|exists lo; rewrite fold_empty; lia].
      destruct (rest long) as [(k & ? & ?) _]; exists k; lia.
    + exists (hi - 1); lia.
  - intros k ?; destruct (Z.eq_dec k (hi - 1)) as [->|]; [apply (picks _ _ 0)|apply picks, rest; lia].
Qed.

Lemma min_picks f lo hi : lo < hi ->
  (exists k, lo <= k < hi /\ min_of lo hi f = f k) /\ forall k, lo <= k < hi -> min_of lo hi f <= f k.
Proof. apply (fold_picks Z.min Z.le); lia. Qed.

Lemma max_picks f lo hi : lo < hi ->
  (exists k, lo <= k < hi /\ max_of lo hi f = f k) /\ forall k, lo <= k < hi -> max_of lo hi f >= f k.
Proof. apply (fold_picks Z.max Z.ge); lia. Qed.
