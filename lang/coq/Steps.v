(** * The steps of a derivation

The goal [leads s c Q] has the value of each variable in [s], and what is known of those values in
its hypotheses. Each tactic applies the rule for the next command. *)

Section Deciding.
Variables (a b c : bool) (A B C : Prop).
Lemma decides_not : decides a A -> decides (negb a) (~ A).
Proof. clear; unfold decides; destruct a; simpl; intuition congruence. Qed.
Lemma decides_and : decides a A -> decides b B -> decides (a && b) (A /\ B).
Proof. clear; unfold decides; rewrite andb_true_iff; tauto. Qed.
Lemma decides_or : decides a A -> decides b B -> decides (a || b) (A \/ B).
Proof. clear; unfold decides; rewrite orb_true_iff; tauto. Qed.
Lemma decides_implies : decides a A -> decides b B -> decides (negb a || b) (A -> B).
Proof. clear; unfold decides; destruct a; simpl; intuition congruence. Qed.
Lemma decides_iff : decides a A -> decides b B -> decides (if a then b else negb b) (A <-> B).
Proof. clear; unfold decides; destruct a, b; simpl; intuition congruence. Qed.
Lemma decides_if : decides c C -> decides a A -> decides b B ->
  decides (if c then a else b) ((C -> A) /\ (~ C -> B)).
Proof. unfold decides; destruct c; intuition congruence. Qed.
End Deciding.

Lemma fold_empty {A} op (unit : A) lo hi f : hi <= lo -> fold op unit lo hi f = unit.
Proof. intro; unfold fold; replace (Z.to_nat (hi - lo)) with O by lia; reflexivity. Qed.

Lemma fold_last {A} op (unit : A) lo hi f :
  lo < hi -> fold op unit lo hi f = op (fold op unit lo (hi - 1) f) (f (hi - 1)).
Proof.
  intro; unfold fold; replace (Z.to_nat (hi - lo)) with (S (Z.to_nat (hi - 1 - lo))) by lia.
  simpl; do 2 f_equal; lia.
Qed.

Lemma by_range lo (P : Z -> Prop) :
  (forall hi, hi <= lo -> P hi) -> (forall hi, lo < hi -> P (hi - 1) -> P hi) -> forall hi, P hi.
Proof.
  intros empty longer; refine (by_measure 1 (fun hi => [hi - lo]) _ _); intros hi shorter.
  destruct (Z_le_gt_dec hi lo); auto; apply longer; [|apply shorter; simpl]; lia.
Qed.

Lemma decides_all lo hi p P :
  (forall k, decides (p k) (P k)) -> decides (all_of lo hi p) (forall k, lo <= k < hi -> P k).
Proof.
  unfold decides, all_of; intro each; revert hi; apply (by_range lo); intros hi bound.
  - rewrite fold_empty by lia; split; [lia|auto].
  - intro rest; rewrite fold_last, andb_true_iff, rest, each by lia; split.
    + intros [early last] k ?; destruct (Z.eq_dec k (hi - 1)) as [->|]; auto; apply early; lia.
    + intro all; split; intros; apply all; lia.
Qed.

Lemma decides_any lo hi p P :
  (forall k, decides (p k) (P k)) -> decides (any_of lo hi p) (exists k, lo <= k < hi /\ P k).
Proof.
  unfold decides, any_of; intro each; revert hi; apply (by_range lo); intros hi bound.
  - rewrite fold_empty by lia; split; [discriminate|intros (k & ? & _); lia].
  - intro rest; rewrite fold_last, orb_true_iff, rest, each by lia; split.
    + intros [(k & ? & ?)|?]; [exists k|exists (hi - 1)]; split; auto; lia.
    + intros (k & ? & ?); destruct (Z.eq_dec k (hi - 1)) as [->|]; auto.
      left; exists k; split; auto; lia.
Qed.

Ltac deciding :=
  cbv beta;
  lazymatch goal with
  | |- ?b = true <-> ?P => change (decides b P); deciding
  | |- decides _ (_ = true) => exact (iff_refl _)
  | |- decides true True => split; auto
  | |- decides false False => split; [discriminate|contradiction]
  | |- decides (_ =? _) _ => apply Z.eqb_eq
  | |- decides (_ <? _) (_ < _) => apply Z.ltb_lt
  | |- decides (_ <=? _) (_ <= _) => apply Z.leb_le
  | |- decides (_ <? _) (_ > _) => exact (iff_trans (Z.ltb_lt _ _) (iff_sym (Z.gt_lt_iff _ _)))
  | |- decides (_ <=? _) (_ >= _) => exact (iff_trans (Z.leb_le _ _) (iff_sym (Z.ge_le_iff _ _)))
  | |- decides (negb ?a) (~ ?A) => refine (decides_not a A _); deciding
  | |- decides (?a && ?b) (?A /\ ?B) => refine (decides_and a b A B _ _); deciding
  | |- decides (?a || ?b) (?A \/ ?B) => refine (decides_or a b A B _ _); deciding
  | |- decides (negb ?a || ?b) (?A -> ?B) => refine (decides_implies a b A B _ _); deciding
  | |- decides (all_of _ _ _) _ => apply decides_all; intro; deciding
  | |- decides (any_of _ _ _) _ => apply decides_any; intro; deciding
  | |- decides (if ?a then ?b else _) (?A <-> ?B) => refine (decides_iff a b A B _ _); deciding
  | |- decides (if ?c then ?a else ?b) ((?C -> ?A) /\ (_ -> ?B)) =>
      refine (decides_if a b c A B C _ _ _); deciding
  (* An [if] on a constant has been worked out. *)
  | |- decides _ _ =>
      unfold decides; rewrite ?Z.eqb_eq, ?Z.ltb_lt, ?Z.leb_le; simpl; solve [intuition (lia || congruence)]
  end.

(** Looks the variables up, and leaves the arithmetic as it is. *)
Ltac looked_up term :=
  eval cbv [eval defined all_defined store get put copy cast value kind spelling owner Num has map
            String.eqb Ascii.eqb Bool.eqb falls hd tl requires ensures decreases
            for_all_values for_all_states] in term.

(** Each premise of a rule is a hypothesis by now, or is plain to see. *)
Ltac gather :=
  lazymatch goal with
  | |- True => exact I
  | |- @eq state _ _ => reflexivity
  | |- _ =>
      first [ assumption
            | match goal with H : _ |- _ => simple eapply H; eassumption end
            | lazymatch goal with
              | |- _ /\ _ => split; gather
              | |- _ \/ _ => first [left; gather | right; gather]
              | |- Partial _ = Total -> _ => discriminate
              | |- forall _, _ => intro; gather
              | |- _ => first [reflexivity | discriminate]
              end ]
  end.

Ltac premise := lazymatch goal with |- ?P => let P := looked_up P in change P end; gather.

(** Goes on to the next command that does something. *)
Ltac advance :=
  repeat lazymatch goal with
  | |- normally ?R _ Normal ?s => change (R s); cbv beta
  | |- normally _ ?Q ?o ?s => change (Q o s)
  | |- caught ?j ?Q ?o ?s => let o := eval cbv in (landing j o) in change (Q o s)
  | |- leads _ _ _ (Seq _ _) _ => apply rule_seq
  | |- leads _ _ _ (Catch _ _) _ => apply rule_catch
  | |- leads _ _ _ (Jump _) _ => apply rule_jump
  | |- leads _ _ _ Skip _ => apply rule_skip
  end;
  try lazymatch goal with
  | |- leads ?p ?m ?s ?c ?Q => let s := looked_up s in change (leads p m s c Q)
  end.

(** Names the values that a rule leaves open, and then what is known of them. *)
Ltac open_values :=
  lazymatch goal with
  | |- for_all_values _ _ _ => cbv [for_all_values value kind]
  | |- _ => cbv [for_all_states value kind]
  end.

Tactic Notation "know" simple_intropattern(facts) :=
  lazymatch goal with |- ?P -> ?G => let P := looked_up P in change (P -> G) end;
  intros facts; advance.

Ltac enter_procedure contract commands :=
  lazymatch goal with
  | |- for_all_states ?variables (fun s => @?calls s -> meets ?p ?m _ s) =>
      let k := eval red in contract in
      change (for_all_states variables (fun s => calls s -> requires k s ->
        leads p m s commands (finally (fun last => has variables last /\ ensures k s last))))
  end;
  unfold commands, contract; open_values.

Ltac assign := apply rule_assign; [premise|advance].
Ltac havoc name := apply rule_havoc; cbv [value kind]; intro name; advance.
Ltac assume := apply rule_assume.
Ltac blocked := apply rule_assume; contradiction.
Ltac check := apply rule_assert; [premise|advance].
Ltac choose := apply rule_choice; advance.

Ltac branch B name :=
  apply (rule_if _ _ _ _ _ _ _ B);
  [ premise
  | lazymatch goal with |- decides ?b _ => let b := looked_up b in change (decides b B) end; deciding
  | intro name; advance ..].

Ltac loop written invariant :=
  apply (rule_loop _ _ _ _ _ written invariant); [reflexivity|premise|open_values].

Ltac loop_total written invariant width measure :=
  apply (rule_loop_total _ _ _ _ written invariant width measure); [reflexivity|premise|open_values].

(** At the end of an iteration or of the whole, where the invariant or the postcondition is owed. *)
Ltac arrive := try lazymatch goal with |- finally _ _ _ => split; [reflexivity|] end; premise.

Ltac listed := solve [repeat first [left; reflexivity | right]].

Ltac call contract :=
  lazymatch goal with
  | known : may_call ?p ?m ?contracts ?allowed |- leads _ _ ?s (Call _ ?arguments ?results) ?Q =>
      let k := eval red in contract in
      let variables := eval lazy in (locals (p (callee k))) in
      apply (rule_call p m s contracts allowed k arguments results Q variables known);
      [listed|reflexivity|premise|premise|open_values; do_not_name variables]
  end
with do_not_name variables :=
  lazymatch variables with [] => idtac | _ :: ?rest => intro; do_not_name rest end.
