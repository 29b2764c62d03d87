(** * The Hoare rules, proved from that semantics. Nothing here needs to be trusted. *)

(** A partial proof is about the runs that nest so many calls, for any number. *)
Inductive mode := Partial (depth : nat) | Total.
Definition covers m n := match m with Partial depth => n = depth | Total => True end.
Definition post := outcome -> state -> Prop.

(** The lexicographic order on measures with [n] components. *)
Fixpoint falls (n : nat) (old new : list Z) : Prop :=
  match n with
  | O => False
  | S O => hd 0 new < hd 0 old /\ hd 0 old >= 0
  | S n => hd 0 new < hd 0 old /\ hd 0 old >= 0 \/ hd 0 new <= hd 0 old /\ falls n (tl old) (tl new)
  end.

Lemma falls_ends n : well_founded (fun new old => falls n old new).
Proof.
  induction n as [|n inner]; intro m; [constructor; contradiction|].
  assert (bound : hd 0 m < Z.of_nat (Z.to_nat (hd 0 m + 1))) by lia.
  revert bound; generalize (Z.to_nat (hd 0 m + 1)); intro rank; revert m.
  induction rank as [rank outer] using lt_wf_ind; intro m.
  induction m as [m again] using (well_founded_ind (wf_inverse_image _ _ _ (@tl Z) inner)).
  intro bound; constructor; intros new fall.
  assert (cases : hd 0 new < hd 0 m /\ hd 0 m >= 0 \/ hd 0 new <= hd 0 m /\ falls n (tl m) (tl new))
    by (destruct n; auto).
  destruct cases as [lower|[level later]]; [apply (outer (pred rank))|apply again]; auto; lia.
Qed.

Lemma by_measure {A} n (measure : A -> list Z) (P : A -> Prop) :
  (forall x, (forall y, falls n (measure x) (measure y) -> P y) -> P x) -> forall x, P x.
Proof. exact (well_founded_ind (wf_inverse_image _ _ _ measure (falls_ends n)) P). Qed.

(** [G] holds whatever values the variables are given. *)
Fixpoint for_all_values (variables : list var) (s : state) (G : state -> Prop) : Prop :=
  match variables with [] => G s | x :: rest => forall v, for_all_values rest (put x v s) G end.

Fixpoint copy (variables : list var) (from into : state) : state :=
  match variables with [] => into | x :: rest => copy rest from (put x (from x) into) end.

Fixpoint for_all_states (variables : list var) (G : state -> Prop) : Prop :=
  match variables with
  | [] => G []
  | x :: rest => forall v, for_all_states rest (fun s => G (Cell x v :: s))
  end.

Lemma any_values variables s G from : for_all_values variables s G -> G (copy variables from s).
Proof. revert s; induction variables; simpl; auto. Qed.

Lemma any_state variables G : for_all_states variables G -> forall s, has variables s -> G s.
Proof.
  intros H s <-; revert G H; induction s as [|[x v] s rest]; simpl; intros G H; [exact H|].
  exact (rest _ (H v)).
Qed.

(** A Boolean of the code decides a proposition of the assertions. *)
Definition decides (b : bool) (P : Prop) := b = true <-> P.

(** What is left to do when a command ends. *)
Definition finally (R : state -> Prop) : post := fun o s => o = Normal /\ R s.
Definition caught j (Q : post) : post := fun o => Q (landing j o).
Definition normally (R : state -> Prop) (Q : post) : post :=
  fun o => match o with Normal => R | _ => Q o end.

(** The measure has the same number of components in all the contracts of a file. *)
Record contract := Contract {
  callee : string;
  requires : state -> Prop;
  ensures : state -> state -> Prop;
  decreases : state -> list Z }.

Section Rules.
Variable procedures : string -> procedure.

(** Every run of [c] from [s] ends as [Q] says. For total correctness, each does end. *)
Definition leads m s c (Q : post) :=
  (forall n o s', covers m n -> exec procedures n c s o s' -> Q o s') /\
  (m = Total -> ends procedures c s).

Ltac invert_run :=
  split; [intros n o s' covered run; inversion run; subst; simpl in *; try tauto; eauto
         |intro total; try (apply T_Step; exact I)].

(** ** The rules for a run from one state, which a derivation applies from the top down *)

Lemma rule_consequence m s c (Q R : post) :
  leads m s c R -> (forall o s', R o s' -> Q o s') -> leads m s c Q.
Proof. intros [runs end_] weaker; split; eauto. Qed.

Lemma rule_skip m s (Q : post) : Q Normal s -> leads m s Skip Q.
Proof. intro; invert_run. Qed.

Lemma rule_assign m s writes (Q : post) :
  all_defined writes s -> Q Normal (store writes s s) -> leads m s (Assign writes) Q.
Proof. intros ? ?; invert_run. Qed.

Lemma rule_havoc m s x (Q : post) : (forall v, Q Normal (put x v s)) -> leads m s (Havoc x) Q.
Proof. intro; invert_run. Qed.

Lemma rule_assume m s (P : state -> Prop) (Q : post) : (P s -> Q Normal s) -> leads m s (Assume P) Q.
Proof. intro; invert_run. Qed.

Lemma rule_assert m s (P : state -> Prop) (Q : post) : P s -> Q Normal s -> leads m s (Assert P) Q.
Proof. intros ? ?; invert_run. Qed.

Lemma rule_jump m s j (Q : post) : Q (Jumped j) s -> leads m s (Jump j) Q.
Proof. intro; invert_run. Qed.

Lemma rule_catch m s j c Q : leads m s c (caught j Q) -> leads m s (Catch j c) Q.
Proof. intros [runs end_]; unfold caught in runs; invert_run; apply T_Catch; auto. Qed.

Lemma rule_seq m s c d Q : leads m s c (normally (fun s => leads m s d Q) Q) -> leads m s (c ;; d) Q.
Proof.
  intros [runs end_]; invert_run.
  - eapply (runs n Normal); eauto.
  - destruct o; [congruence|eapply (runs n (Jumped j))|eapply (runs n Failed)]; eauto.
  - apply T_Seq; auto; intros n s1 run; apply (runs n Normal); subst; simpl; auto.
Qed.

Lemma rule_choice m s c d Q : leads m s c Q -> leads m s d Q -> leads m s (Choice c d) Q.
Proof. intros [? ?] [? ?]; invert_run; [destruct first; eauto|apply T_Choice; auto]. Qed.

Lemma rule_if m s (b : exp Bool) c d Q B :
  defined b s -> decides (eval b s) B ->
  (B -> leads m s c Q) -> (~ B -> leads m s d Q) -> leads m s (If b c d) Q.
Proof.
  unfold decides; intros safe means yes no.
  assert (arm : leads m s (if eval b s : bool then c else d) Q)
    by (destruct (eval b s); [apply yes|apply no]; rewrite <- means; congruence).
  destruct arm; invert_run; apply T_If; auto.
Qed.

Lemma rule_repeat depth c (I : state -> Prop) Q :
  (forall s, I s -> leads (Partial depth) s c (normally I Q)) ->
  forall s, I s -> leads (Partial depth) s (Loop c) Q.
Proof.
  intros round s start; split; [|discriminate]; intros n o s' covered run.
  remember (Loop c) as loop eqn:shape; induction run; inversion shape; subst.
  - simpl in *; tauto.
  - apply IHrun2; auto; eapply (proj1 (round s start) n Normal); eauto.
  - pose proof (proj1 (round s start) n o s1 covered run); destruct o; tauto.
Qed.

Lemma rule_repeat_total c width (measure : state -> list Z) (I : state -> Prop) Q :
  (forall s, I s ->
     leads Total s c (normally (fun s' => I s' /\ falls width (measure s) (measure s')) Q)) ->
  forall s, I s -> leads Total s (Loop c) Q.
Proof.
  intro round; refine (by_measure width measure _ _); intros s lower start.
  destruct (round s start) as [runs end_]; invert_run.
  - destruct (runs n Normal s1); auto; eapply lower; eauto; exact Logic.I.
  - destruct o; [congruence|eapply (runs n (Jumped j))|eapply (runs n Failed)]; eauto.
  - apply T_Loop; auto; intros n s1 run; destruct (runs n Normal s1); simpl; auto; apply lower; auto.
Qed.

(** The invariant need not speak of the variables that no iteration writes: they keep their values. *)
Lemma rule_loop depth s c Q written (I : state -> Prop) :
  s = copy written s s -> I s ->
  for_all_values written s (fun s1 => I s1 ->
    leads (Partial depth) s1 c (normally (fun s2 => s2 = copy written s2 s /\ I s2) Q)) ->
  leads (Partial depth) s (Loop c) Q.
Proof.
  intros same start round; apply (rule_repeat depth c (fun s1 => s1 = copy written s1 s /\ I s1)); auto.
  intros s1 [kept holds]; rewrite kept in holds |- *; exact (any_values _ _ _ s1 round holds).
Qed.

Lemma rule_loop_total s c Q written (I : state -> Prop) width (measure : state -> list Z) :
  s = copy written s s -> I s ->
  for_all_values written s (fun s1 => I s1 ->
    leads Total s1 c (normally (fun s2 =>
      (s2 = copy written s2 s /\ I s2) /\ falls width (measure s1) (measure s2)) Q)) ->
  leads Total s (Loop c) Q.
Proof.
  intros same start round.
  apply (rule_repeat_total c width measure (fun s1 => s1 = copy written s1 s /\ I s1)); auto.
  intros s1 [kept holds]; rewrite kept in holds |- *; exact (any_values _ _ _ s1 round holds).
Qed.

Lemma rule_partial variables (P : state -> Prop) c Q :
  (forall depth, for_all_states variables (fun s => P s -> leads (Partial depth) s c (finally (Q s)))) ->
  partially_correct procedures variables P c Q.
Proof. intros H s own pre n o s'; apply (any_state _ _ (H n) s own pre); reflexivity. Qed.

Lemma rule_total variables (P : state -> Prop) c Q :
  for_all_states variables (fun s => P s -> leads Total s c (finally (Q s))) ->
  totally_correct procedures variables P c Q.
Proof.
  intro H; split; intros s own pre; [intros n o s'|]; apply (any_state _ _ H s own pre); simpl; auto.
Qed.

(** ** The textbook's rules, on triples, follow from them *)

Definition triple (P : state -> Prop) c (Q : state -> Prop) :=
  forall depth s, P s -> leads (Partial depth) s c (finally Q).

Theorem hoare_skip P : triple P Skip P.
Proof. intros depth s pre; apply rule_skip; split; auto. Qed.

Theorem hoare_assign x e Q : triple (fun s => defined e s /\ Q (put x (eval e s) s)) (x ::= e) Q.
Proof. intros depth s [safe pre]; apply rule_assign; split; simpl; auto. Qed.

Theorem hoare_seq P c R d Q : triple P c R -> triple R d Q -> triple P (c ;; d) Q.
Proof.
  intros first second depth s pre; eapply rule_seq, rule_consequence; [apply first, pre|].
  intros o s' [-> between]; apply second, between.
Qed.

Theorem hoare_if (P : state -> Prop) (b : exp Bool) c d Q :
  (forall s, P s -> defined b s) ->
  triple (fun s => P s /\ eval b s = true) c Q -> triple (fun s => P s /\ eval b s <> true) d Q ->
  triple P (If b c d) Q.
Proof. intros safe yes no depth s pre; apply rule_if with (eval b s = true); auto; apply iff_refl. Qed.

Theorem hoare_while (I : state -> Prop) (b : exp Bool) c :
  (forall s, I s -> defined b s) -> triple (fun s => I s /\ eval b s = true) c I ->
  triple I (WHILE b DO c END) (fun s => I s /\ eval b s <> true).
Proof.
  intros safe round depth s pre; apply rule_catch, (rule_repeat depth _ I); auto; intros s1 holds.
  apply rule_if with (eval b s1 = true); auto; [apply iff_refl| |]; intro guard.
  - eapply rule_consequence; [apply round; auto|]; intros o s' [-> again]; exact again.
  - apply rule_jump; split; auto.
Qed.

Theorem hoare_consequence (P P' : state -> Prop) c (Q' Q : state -> Prop) :
  (forall s, P s -> P' s) -> triple P' c Q' -> (forall s, Q' s -> Q s) -> triple P c Q.
Proof.
  intros before inner after depth s pre; eapply rule_consequence; [apply inner; auto|].
  intros o s' [? ?]; split; auto.
Qed.

(** ** Procedures *)

Definition meets m k s :=
  let p := procedures (callee k) in
  requires k s -> leads m s (body p) (finally (fun last => has (locals p) last /\ ensures k s last)).

(** The contracts may be relied on for the calls that are [allowed], which are one level deeper. *)
Definition may_call m contracts (allowed : list Z -> Prop) :=
  forall k s, In k contracts -> has (locals (procedures (callee k))) s ->
    match m with
    | Partial O => True
    | Partial (S depth) => meets (Partial depth) k s
    | Total => allowed (decreases k s) -> meets Total k s
    end.

Lemma rule_call m s contracts allowed k arguments results (Q : post) variables :
  may_call m contracts allowed -> In k contracts -> locals (procedures (callee k)) = variables ->
  all_defined arguments s ->
  for_all_states variables (fun fresh => let entry := store arguments s fresh in
    has variables entry /\ requires k entry /\ (m = Total -> allowed (decreases k entry))) ->
  for_all_states variables (fun fresh => for_all_states variables (fun last =>
    ensures k (store arguments s fresh) last -> Q Normal (store results last s))) ->
  leads m s (Call (callee k) arguments results) Q.
Proof.
  intros known member <- safe before after; invert_run.
  - destruct (any_state _ _ before fresh) as (own & pre & lower); auto.
    specialize (known k _ member own).
    assert (returns : finally (fun last => has (locals (procedures (callee k))) last /\
                                         ensures k (store arguments s fresh) last) o s1)
      by (destruct m; simpl in covered; subst; eapply known; simpl; eauto; simpl; auto).
    destruct returns as (-> & kept & promised).
    refine (any_state _ _ (any_state _ _ after fresh _) s1 kept promised); assumption.
  - apply T_Call; intros fresh own; destruct (any_state _ _ before fresh own) as (? & ? & ?).
    subst m; apply known; auto.
Qed.

(** Each body may rely on all the contracts: by induction on the depth, or else on the measure. *)
Theorem rule_recursion contracts width m :
  (forall n, let now := match m with Partial _ => Partial n | Total => Total end in
   Forall (fun k => for_all_states (locals (procedures (callee k))) (fun s =>
     may_call now contracts (falls width (decreases k s)) -> meets now k s)) contracts) ->
  may_call m contracts (fun _ => True).
Proof.
  intro bodies; setoid_rewrite Forall_forall in bodies; destruct m as [depth|].
  - induction depth as [|depth shallower]; intros k s member own; [exact I|].
    exact (any_state _ _ (bodies depth k member) s own shallower).
  - enough (all : forall call, In (fst call) contracts -> has (locals (procedures (callee (fst call)))) (snd call) ->
                    meets Total (fst call) (snd call)) by (intros k s ? ? _; apply (all (k, s)); auto).
    refine (by_measure width (fun call => decreases (fst call) (snd call)) _ _).
    intros [k s] lower member own; apply (any_state _ _ (bodies O k member) s own).
    intros k' s' member' own' fall; apply (lower (k', s')); auto.
Qed.

Lemma contract_partial contracts k :
  (forall depth, may_call (Partial depth) contracts (fun _ => True)) -> In k contracts ->
  let p := procedures (callee k) in
  partially_correct procedures (locals p) (requires k) (body p) (ensures k).
Proof.
  intros all member p s own pre n o s' run.
  destruct (proj1 (all (S n) k s member own pre) n o s' eq_refl run); tauto.
Qed.

Lemma contract_total contracts k :
  may_call Total contracts (fun _ => True) -> In k contracts ->
  let p := procedures (callee k) in
  totally_correct procedures (locals p) (requires k) (body p) (ensures k).
Proof.
  intros all member p; split; intros s own pre; destruct (all k s member own I pre) as [runs end_]; auto.
  intros n o s' run; destruct (runs n o s' I run); tauto.
Qed.
End Rules.
