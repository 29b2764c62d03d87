(** * IMP: its syntax, what it means, and what a Hoare triple says *)

Set Warnings "-deprecated".
Require Import ZArith Lia List String Bool Wellfounded.
Import ListNotations.
Open Scope string_scope.
Open Scope Z_scope.

(** ** Values and states *)

(** An array is a map from integers. Its length, if it has one, is a variable of its own. *)
Inductive type := Int | Bool | Map (from to : type).

Fixpoint value (t : type) : Type :=
  match t with Int => Z | Bool => bool | Map t u => value t -> value u end.

Fixpoint zero (t : type) : value t :=
  match t with Int => 0 | Bool => false | Map _ u => fun _ => zero u end.

(** Gives back its argument if the two types are the same. *)
Fixpoint cast (t u : type) (P : type -> Type) : P t -> option (P u) :=
  match t, u with
  | Int, Int | Bool, Bool => Some
  | Map a b, Map c d => fun v =>
      match cast a c (fun a => P (Map a b)) v with
      | Some v => cast b d (fun b => P (Map c b)) v
      | None => None
      end
  | _, _ => fun _ => None
  end.

Record var := Name { kind : type; spelling : string }.
Record cell := Cell { owner : var; content : value (kind owner) }.
Definition state := list cell.

Fixpoint get (s : state) (x : var) : value (kind x) :=
  match s with
  | [] => zero (kind x)
  | Cell y v :: rest =>
      if String.eqb (spelling x) (spelling y)
      then match cast (kind y) (kind x) value v with Some v => v | None => zero (kind x) end
      else get rest x
  end.
Coercion get : state >-> Funclass.

Fixpoint put (x : var) (v : value (kind x)) (s : state) : state :=
  match s with
  | [] => [Cell x v]
  | Cell y w :: rest =>
      if String.eqb (spelling x) (spelling y) then Cell x v :: rest else Cell y w :: put x v rest
  end.

(** The state has these variables, with any values. *)
Definition has (variables : list var) (s : state) := map owner s = variables.

(** ** Expressions *)

(** Division is Euclidean: the remainder is never negative. *)
Definition quotient a b := Z.sgn b * (a / Z.abs b).
Definition remainder a b := a mod Z.abs b.
Infix "//" := quotient (at level 40, left associativity) : Z_scope.
Infix "%%" := remainder (at level 40, left associativity) : Z_scope.

Definition update {A} (a : Z -> A) (i : Z) (v : A) k := if k =? i then v else a k.

(** [op] over [f lo], ..., [f (hi - 1)]. *)
Definition fold {A} (op : A -> A -> A) (unit : A) (lo hi : Z) (f : Z -> A) : A :=
  nat_rect _ unit (fun n rest => op rest (f (lo + Z.of_nat n))) (Z.to_nat (hi - lo)).
Definition sum_of := fold Z.add 0.
Definition product_of := fold Z.mul 1.
Definition min_of lo hi f := fold Z.min (f lo) lo hi f.
Definition max_of lo hi f := fold Z.max (f lo) lo hi f.
Definition all_of := fold andb true.
Definition any_of := fold orb false.

Inductive exp : type -> Type :=
| Const t (v : value t) : exp t                      (* also a function of Coq's *)
| Var (x : var) : exp (kind x)
| Neg (a : exp Int) : exp Int
| Add (a b : exp Int) : exp Int
| Sub (a b : exp Int) : exp Int
| Mul (a b : exp Int) : exp Int
| Div (a b : exp Int) : exp Int
| Mod (a b : exp Int) : exp Int
| Equal (a b : exp Int) : exp Bool
| Less (a b : exp Int) : exp Bool
| AtMost (a b : exp Int) : exp Bool
| Not (a : exp Bool) : exp Bool
| And (a b : exp Bool) : exp Bool
| Or (a b : exp Bool) : exp Bool
| Cond {t} (c : exp Bool) (a b : exp t) : exp t
| Apply {t u} (f : exp (Map t u)) (a : exp t) : exp u (* a call, or an element of an array *)
| Update {t} (a : exp (Map Int t)) (i : exp Int) (v : exp t) : exp (Map Int t)
| Index (i length : exp Int) : exp Int               (* [i], as an index into an array *)
| Over t (op : Z -> Z -> (Z -> value t) -> value t) (lo hi : exp Int) (term : Z -> exp t) : exp t.

Fixpoint eval {t} (e : exp t) (s : state) : value t :=
  match e with
  | Const _ v => v
  | Var x => s x
  | Neg a => - eval a s
  | Add a b => eval a s + eval b s
  | Sub a b => eval a s - eval b s
  | Mul a b => eval a s * eval b s
  | Div a b => eval a s // eval b s
  | Mod a b => eval a s %% eval b s
  | Equal a b => eval a s =? eval b s
  | Less a b => eval a s <? eval b s
  | AtMost a b => eval a s <=? eval b s
  | Not a => negb (eval a s)
  | And a b => eval a s && eval b s
  | Or a b => eval a s || eval b s
  | Cond c a b => if eval c s : bool then eval a s else eval b s
  | Apply f a => eval f s (eval a s)
  | Update a i v => update (eval a s) (eval i s) (eval v s)
  | Index i _ => eval i s
  | Over _ op lo hi term => op (eval lo s) (eval hi s) (fun k => eval (term k) s)
  end.

(** No divisor that is needed is 0, and no index is out of range. *)
Fixpoint defined {t} (e : exp t) (s : state) : Prop :=
  match e with
  | Const _ _ | Var _ => True
  | Neg a | Not a => defined a s
  | Add a b | Sub a b | Mul a b | Equal a b | Less a b | AtMost a b | Apply a b =>
      defined a s /\ defined b s
  | Div a b | Mod a b => defined a s /\ defined b s /\ eval b s <> 0
  | And a b => defined a s /\ (eval a s = true -> defined b s)
  | Or a b => defined a s /\ (eval a s <> true -> defined b s)
  | Cond c a b =>
      defined c s /\ (eval c s = true -> defined a s) /\ (eval c s <> true -> defined b s)
  | Update a i v => defined a s /\ defined i s /\ defined v s
  | Index i length => defined i s /\ defined length s /\ 0 <= eval i s < eval length s
  | Over _ _ lo hi term =>
      defined lo s /\ defined hi s /\ forall k, eval lo s <= k < eval hi s -> defined (term k) s
  end.

(** ** Commands *)

Record assignment := Gets { target : var; source : exp (kind target) }.
Inductive jump := Break | Continue | Return.

Inductive com :=
| Skip
| Assign (writes : list assignment)
| Havoc (x : var)
| Assume (P : state -> Prop)
| Assert (P : state -> Prop)
| Seq (c d : com)
| If (b : exp Bool) (c d : com)
| Choice (c d : com)
| Loop (c : com)                 (* repeats [c] until it jumps *)
| Jump (j : jump)
| Catch (j : jump) (c : com)     (* where that jump lands *)
| Call (name : string) (arguments results : list assignment).

Record procedure := Procedure { locals : list var; body : com }.

(** Works out all the values in [from], and writes them to [into]. *)
Fixpoint store (writes : list assignment) (from into : state) : state :=
  match writes with
  | [] => into
  | Gets x e :: rest => store rest from (put x (eval e from) into)
  end.

Fixpoint all_defined (writes : list assignment) (s : state) : Prop :=
  match writes with [] => True | Gets _ e :: rest => defined e s /\ all_defined rest s end.

(** What the first step of a command needs. Without it, the run fails. *)
Definition ready (c : com) (s : state) : Prop :=
  match c with
  | Assign writes | Call _ writes _ => all_defined writes s
  | If b _ _ => defined b s
  | Assert P => P s
  | _ => True
  end.

Inductive outcome := Normal | Jumped (j : jump) | Failed.

Definition landing (j : jump) (o : outcome) : outcome :=
  match j, o with
  | Break, Jumped Break | Continue, Jumped Continue | Return, Jumped Return => Normal
  | _, _ => o
  end.

Section Semantics.
Variable procedures : string -> procedure.

(** [exec n c s o s']: a run of [c] from [s] ends in [s'] with the outcome [o], and nests at most [n] calls. *)
Inductive exec : nat -> com -> state -> outcome -> state -> Prop :=
| E_Fail n c s : ~ ready c s -> exec n c s Failed s
| E_Skip n s : exec n Skip s Normal s
| E_Assign n writes s : all_defined writes s -> exec n (Assign writes) s Normal (store writes s s)
| E_Havoc n x v s : exec n (Havoc x) s Normal (put x v s)
| E_Assume n (P : state -> Prop) s : P s -> exec n (Assume P) s Normal s
| E_Assert n (P : state -> Prop) s : P s -> exec n (Assert P) s Normal s
| E_Seq n c d s s1 o s2 : exec n c s Normal s1 -> exec n d s1 o s2 -> exec n (Seq c d) s o s2
| E_SeqStop n c d s o s1 : exec n c s o s1 -> o <> Normal -> exec n (Seq c d) s o s1
| E_If n (b : exp Bool) c d s o s1 :
    defined b s -> exec n (if eval b s : bool then c else d) s o s1 -> exec n (If b c d) s o s1
| E_Choice n (first : bool) c d s o s1 :
    exec n (if first then c else d) s o s1 -> exec n (Choice c d) s o s1
| E_Loop n c s s1 o s2 : exec n c s Normal s1 -> exec n (Loop c) s1 o s2 -> exec n (Loop c) s o s2
| E_LoopStop n c s o s1 : exec n c s o s1 -> o <> Normal -> exec n (Loop c) s o s1
| E_Jump n j s : exec n (Jump j) s (Jumped j) s
| E_Catch n j c s o s1 : exec n c s o s1 -> exec n (Catch j c) s (landing j o) s1
| E_Call n p arguments results s fresh o s1 :
    all_defined arguments s -> has (locals (procedures p)) fresh ->
    exec n (body (procedures p)) (store arguments s fresh) o s1 ->
    exec (S n) (Call p arguments results) s o (store results s1 s).

(** [ends c s]: no run of [c] from [s] goes on for ever. *)
Inductive ends : com -> state -> Prop :=
| T_Step c s :
    match c with Skip | Assign _ | Havoc _ | Assume _ | Assert _ | Jump _ => True | _ => False end ->
    ends c s
| T_Seq c d s : ends c s -> (forall n s1, exec n c s Normal s1 -> ends d s1) -> ends (Seq c d) s
| T_If (b : exp Bool) c d s : ends (if eval b s : bool then c else d) s -> ends (If b c d) s
| T_Choice c d s : ends c s -> ends d s -> ends (Choice c d) s
| T_Loop c s : ends c s -> (forall n s1, exec n c s Normal s1 -> ends (Loop c) s1) -> ends (Loop c) s
| T_Catch j c s : ends c s -> ends (Catch j c) s
| T_Call p arguments results s :
    (forall fresh, has (locals (procedures p)) fresh ->
       ends (body (procedures p)) (store arguments s fresh)) ->
    ends (Call p arguments results) s.

(** The Hoare triple. No run from [P] fails, and [Q] relates the first state to the last. *)
Definition partially_correct variables (P : state -> Prop) c (Q : state -> state -> Prop) :=
  forall s, has variables s -> P s -> forall n o s', exec n c s o s' -> o = Normal /\ Q s s'.

Definition totally_correct variables P c Q :=
  partially_correct variables P c Q /\ forall s, has variables s -> P s -> ends c s.
End Semantics.

Definition no_procedures (_ : string) := Procedure [] Skip.

(** ** Notation *)

Definition Num (n : Z) : exp Int := Const Int n.
Coercion Num : Z >-> exp.
Coercion Var : var >-> exp.

Declare Scope exp_scope.
Delimit Scope exp_scope with exp.
Bind Scope exp_scope with exp.
Notation "a + b" := (Add a b) : exp_scope.
Notation "a - b" := (Sub a b) : exp_scope.
Notation "a * b" := (Mul a b) : exp_scope.
Notation "a // b" := (Div a b) : exp_scope.
Notation "a %% b" := (Mod a b) : exp_scope.
Notation "a = b" := (Equal a b) : exp_scope.
Notation "a <> b" := (Not (Equal a b)) : exp_scope.
Notation "a < b" := (Less a b) : exp_scope.
Notation "a > b" := (Less b a) (only parsing) : exp_scope.
Notation "a <= b" := (AtMost a b) : exp_scope.
Notation "a >= b" := (AtMost b a) (only parsing) : exp_scope.
Notation "a && b" := (And a b) : exp_scope.
Notation "a || b" := (Or a b) : exp_scope.
Notation "a @ i" := (Apply a i) (at level 29, left associativity) : exp_scope.

Notation "x ::= e" := (Assign [Gets x e%exp]) (at level 75).
Notation "c ;; d" := (Seq c d) (at level 80, right associativity).
Notation "'IF' b 'THEN' c 'ELSE' d 'FI'" := (If b%exp c d) (at level 0, c, d at level 80).
Notation "'WHILE' b 'DO' c 'END'" :=
  (Catch Break (Loop (If b%exp c (Jump Break)))) (at level 0, c at level 80).
Notation "'REPEAT' c 'UNTIL' b 'END'" :=
  (Catch Break (Loop (Seq c (If b%exp (Jump Break) Skip)))) (at level 0, c at level 80).
(** An arm of a guarded command. No run takes it if its guard is false. *)
Notation "'WHEN' b 'THEN' c 'END'" :=
  (If b%exp c (Assume (fun _ => False))) (at level 0, c at level 80).
