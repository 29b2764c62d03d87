(** Builds the one run of a program without choices, by the constructors of [exec] alone. *)

Lemma run_seq p n c d s first between o last :
  exec p n c s first between ->
  match first with Normal => exec p n d between o last | _ => first = o /\ between = last end ->
  exec p n (c ;; d) s o last.
Proof. destruct first; [apply E_Seq|intros ? [<- <-]; apply E_SeqStop; congruence ..]. Qed.

Lemma run_loop p n c s first between o last :
  exec p n c s first between ->
  match first with Normal => exec p n (Loop c) between o last | _ => first = o /\ between = last end ->
  exec p n (Loop c) s o last.
Proof. destruct first; [apply E_Loop|intros ? [<- <-]; apply E_LoopStop; congruence ..]. Qed.

Lemma run_to p n c s o last o' last' :
  exec p n c s o' last' -> o' = o -> last' = last -> exec p n c s o last.
Proof. congruence. Qed.

Definition blank (variables : list var) : state := map (fun x => Cell x (zero (kind x))) variables.

Ltac is_so := vm_compute; solve [intuition (intros; intuition congruence)].
Ltac worked_out := lazymatch goal with |- ?a = _ => let a := eval vm_compute in a in exact (eq_refl a) end.

Ltac run :=
  lazymatch goal with
  | |- _ /\ _ => split; reflexivity
  | |- exec ?p ?n ?c ?s _ _ =>
      let c := eval hnf in c in
      eapply (run_to p n c s); [
        lazymatch c with
        | Skip => apply E_Skip
        | Jump _ => apply E_Jump
        | Seq _ _ => eapply run_seq; [run|cbv iota; run]
        | Loop _ => eapply run_loop; [run|cbv iota; run]
        | Catch _ _ => eapply E_Catch; run
        | _ =>
            tryif assert_succeeds (assert (ready c s) by is_so) then
              lazymatch c with
              | Assign _ => apply E_Assign; is_so
              | Assert _ => apply E_Assert; is_so
              | Assume _ => apply E_Assume; is_so
              | If ?b ?yes ?no =>
                  apply E_If; [is_so|];
                  lazymatch eval vm_compute in (eval b s) with
                  | true => refine (_ : exec p n yes s _ _)
                  | false => refine (_ : exec p n no s _ _)
                  end; run
              | Call ?name _ _ => eapply E_Call with (fresh := blank (locals (p name))); [is_so|reflexivity|run]
              end
            else (apply E_Fail; is_so)
        end
      | worked_out | worked_out]
  end.
